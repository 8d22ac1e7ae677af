"""Claims whose truth is known from the textbooks. Each line is: verdict | claim | assumptions."""

# ruff: noqa: E501

import pytest

import symvar

IDENTITIES = r"""
proved | sin(x)^2 + cos(x)^2 = 1
proved | tan(x + y) = (tan(x) + tan(y))/(1 - tan(x)*tan(y))
proved | cos(x + pi/3) = cos(x)/2 - sqrt(3)*sin(x)/2
proved | sinh(3x) = 3 sinh(x) + 4 sinh(x)^3
proved | sin(x/2)^2 = (1 - cos(x))/2
proved | (x^2 - 1)/(x - 1) = x + 1
proved | sqrt(x^2) = x | x > 0
refuted | sqrt(x^2) = x
refuted | sqrt(x^2) = x | -1e-9 < x < 1000
refuted | sqrt((x - 999)^2) = 999 - x | 0 < x < 999.0001
proved | sqrt(x^2 - 2x + 1) = abs(x - 1)
proved | sqrt(1 - sin(x)^2) = cos(x) | 0 < x < pi/2
refuted | sqrt(1 - sin(x)^2) = cos(x) | 0 < x < 1.5708
refuted | sqrt(1 - sin(x)^2) = cos(x)
proved | log(x*y) = log(x) + log(y) | x > 0; y > 0
refuted | log(x*y) = log(x) + log(y)
refuted | log(x^2) = 2 log(x) | -1 < x < 1
refuted | sqrt(x)*sqrt(y) = sqrt(x*y) | x < 0; y < 0
proved | atanh(x) = log((1 + x)/(1 - x))/2
proved | atanh(x/(x + 2)) = log(x + 1)/2 | x > 0
refuted | abs(cos(50x) + 0.99999) = cos(50x) + 0.99999 | 0.3 < x < 1
proved | asinh(x) = -log(sqrt(1 + x^2) - x)
proved | acosh(x) = log(x + sqrt(x^2 - 1)) | x > 1
proved | atan(x) + atan(1/x) = pi/2 | x > 0
refuted | atan(x) + atan(1/x) = pi/2
refuted | atan(x) + atan(y) = atan((x + y)/(1 - x*y)) | x > 0; y > 0
proved | asin(sin(x)) = x | -1 < x < 1
refuted | asin(sin(x)) = x | 0 < x < 1.571
refuted | atan(tan(x)) = x
proved | 4 atan(1/5) - atan(1/239) = pi/4
proved | sin(2 atan(x)) = 2x/(1 + x^2)
proved | cos(pi/7) - cos(2pi/7) + cos(3pi/7) = 1/2
proved | sqrt(3 + 2 sqrt(2)) = 1 + sqrt(2)
proved | (x^a)^b = x^(a*b) | x > 0
refuted | (x^2)^(a/2) = x^a
agrees | (x^3)^(1/3) = x
refuted | (x^3)^(1/3) = abs(x)
proved | x*x^(1/(1 + eps)) = x^((2 + eps)/(1 + eps)) | x > 0; eps > 0
proved | sin(n*pi) = 0 | n integer
refuted | sin(n*pi) = 0
proved | cos(n*pi) = (-1)^n | n integer
proved | sin((2n + 1)*pi/2) = (-1)^n | n integer
refuted | cos(n*pi) = 1 | n integer
proved | abs(a - b) = b - a | a < b
refuted | abs(a - b) = a - b | a < b
proved | abs(a - c) = c - a | a < b; b < c
proved | a^2 - b^2 = a - b | a + b = 1
refuted | a^2 + b^2 = 1 | a + b = 1
proved | a^4 - b^4 = a^2 - b^2 | a^2 + b^2 = 1
refuted | a = 0 | a*b = 0
proved | max(a, b) + min(a, b) = a + b
proved | x*sign(x) = abs(x)
refuted | sign(x)^2 = 1
proved | sign(x)^2 = 1 | x != 0
refuted | piecewise((1, x < 0.3137), (2, x = 0.3137), (1, otherwise)) = 1
refuted | exp(pi*sqrt(163)) = 262537412640768744
refuted | sin(x)^2 + cos(x)^2 = 1 + 1e-300
refuted | sin(x)^2 + cos(x)^2 + exp(-1e9*(x - 0.3)^2 - 1e6) = 1
refuted | tanh(x) = 1 | x > 1000
refuted | erf(x) = 1 | 30 < x < 31
proved | Gamma(x + 1) = x*Gamma(x)
proved | Gamma(x)*Gamma(1 - x) = pi/sin(pi*x) | 0 < x < 1
proved | binomial(n, k) + binomial(n, k + 1) = binomial(n + 1, k + 1)
proved | J_0(x) + J_2(x) = 2 J_1(x)/x
proved | d/dx(x*I_1(x)) = x*I_0(x)
proved | I_0(x)*K_1(x) + I_1(x)*K_0(x) = 1/x | x > 0
refuted | d/dx(K_0(x)) = K_1(x) | x > 0
proved | LambertW(x)*exp(LambertW(x)) = x | x > 0
proved | d/dx(erf(x)) = 2 exp(-x^2)/sqrt(pi)
proved | d/dx(log(abs(x))) = 1/x
proved | d/dx(abs(x)) = x/abs(x)
proved | (f*g)'' = f''*g + 2 f'*g' + f*g''
refuted | (f*g)'' = f''*g + f'*g' + f*g''
proved | integral(x^2, x, 0, 1) = 1/3
proved | integral(abs(x), x, -1, 2) = 5/2 | x > 0
proved | integral(exp(-a*x), x, 0, oo) = 1/a | a > 0
proved | integral(exp(-x^2), x, -oo, oo) = sqrt(pi)
refuted | integral(exp(-x^2), x, 0, oo) = sqrt(pi)
proved | integral(1/sqrt(x), x, 0, 1) = 2
proved | integral(x^n, x, 0, 1) = 1/(n + 1) | n > 0
proved | integral(sin(n*pi*x)^2, x, 0, 1) = 1/2 | n integer; n > 0
undecided | integral(1/x^2, x, -1, 1) = -2
refuted | integral(1/(2 + cos(x)), x, 0, 2pi) = 0
agrees | integral(exp(cos(x)), x, 0, pi) = pi*I_0(1)
proved | integral(x*cos(x), x) = x*sin(x) + cos(x) + C
proved | d/dx(integral(exp(-t^2), t, 0, x^2)) = 2x*exp(-x^4)
proved | integral(u'*v, x, 0, 1) = u(1)*v(1) - u(0)*v(0) - integral(u*v', x, 0, 1)
refuted | integral(u'*v, x, 0, 1) = -integral(u*v', x, 0, 1)
proved | integral(u'^2, x, 0, 1) = -integral(u*u'', x, 0, 1) | u(1) = 0; u'(0) = 0
refuted | integral(u'^2, x, 0, 1) = integral(u*u'', x, 0, 1) | u(1) = 0; u'(0) = 0
proved | y'''' = y | y'' = -y
proved | sum(k^2, k, 1, n) = n*(n + 1)*(2n + 1)/6 | n integer; n > 0
refuted | sum(k^2, k, 1, n) = n*(n + 1)*(2n - 1)/6
proved | sum(x^k, k, 0, n - 1) = (1 - x^n)/(1 - x) | 0 < x < 1
proved | sum(1/(k*(k + 1)), k, 1, 10) = 10/11
agrees | sum(binomial(n, k), k, 0, n) = 2^n | n integer; n >= 0
proved | sum(1/k^2, k, 1, oo) = pi^2/6
refuted | sum(1/k^2, k, 1, oo) = pi^2/6 + 1e-30
proved | sum((-1)^k/(2k + 1), k, 0, oo) = pi/4
proved | sum(k*x^k, k, 1, oo) = x/(1 - x)^2 | 0 < x < 1
proved | sum(x^k/k!, k, 2, oo) = exp(x) - 1 - x
proved | sum(k^3, k, 1, n) = sum(k, k, 1, n)^2
agrees | sum(1/(k^2 + 1), k, 1, oo) = (pi*coth(pi) - 1)/2
agrees | sum(sin(k)/k, k, 1, oo) = (pi - 1)/2
undecided | sum(x^k, k, 0, oo) = 1/(1 - x) | 0 < x < 2
undecided | sum(x^k/k, k, 1, oo) = -log(1 - x)
proved | integral(x^(a - 1)*(1 - x)^b, x, 0, 1) = Gamma(a)*b!/Gamma(a + b + 1) | a > 0; b > 0
refuted | integral(a/(a + t)^2, t, 0, 1) = 1/(1 + a) | a >= 0
proved | d/dx(d/dx(integral(abs(x - t), t, 0, 1))) = 2 | 0 < x < 1
refuted | abs(x)^(n*(n + 1)/2) = x^(n*(n + 1)/2) | n integer; n > 0; x > -1e-9
refuted | floor(exp(x) + 1e-30) = floor(exp(x)) | 1/2 < x < 2
refuted | sign(1 + cos(x)) = 1 | 4 < x < 10
undecided | sign((cos(x) - x)^2) = 1
refuted | atan2(sin(t), cos(t)) = t | -pi <= t <= pi
refuted | acos(cos(x)) = x | 0 < x < 3.14159265359
refuted | acos(cos(2.5964x*(2.2 - x))) = 2.5964x*(2.2 - x) | 0 < x < 1.7
undecided | sum(2^k, k, 0, oo) = -1
proved | [[a, b], [c, d]]^-1 = [[d, -b], [-c, a]]/(a*d - b*c)
refuted | [[1, a], [0, 1]]*[[1, 0], [b, 1]] = [[1, 0], [b, 1]]*[[1, a], [0, 1]]
proved | det([[cos(t), -sin(t)], [sin(t), cos(t)]]) = 1
proved | exp(sqrt(-1)*x) = cos(x) + sqrt(-1)*sin(x)
refuted | acosh(cosh(x)) = x | x > -1e-6
refuted | integral(cos((n - 17)*x), x, 0, 2pi) = 0 | n integer
undecided | integral(u'^2, x, 0, 2) = 0 | u' = 0; 0 < x < 1
proved | integral(u'^2, x, 0, 1) = 0 | u' = 0; 0 < x < 1
proved | d/dk(k*J_1(k)) = 0 | J_0(k) = 0
refuted | J_2(k) = J_1(k)/k | J_0(k) = 0
proved | integral(t^n*exp(-s*t), t, 0, oo) = n!/s^(n + 1) | s > 0; n > 0
refuted | sum(1/(2n + 1)^2, n, 0, oo) = pi^2/6
proved | tanh(m)/m = 1 - m^2/3 + O(m^4)
refuted | tanh(m)/m = 1 - m^2/2 + O(m^4)
undecided | x = 1 | x > 2; x < 1
undecided | 1/(sin(x)^2 + cos(x)^2 - 1) = 2/(2 sin(x)^2 + 2 cos(x)^2 - 2)
undecided | log(x)*sqrt(x) = sqrt(x)*log(x) | x < -1
"""

INEQUALITIES = r"""
proved | sin(x) <= x | x >= 0
refuted | sin(x) <= x
proved | sin(x) < x | x > 0
refuted | sin(x) < x | 0 <= x <= 1
proved | exp(x) >= 1 + x
refuted | exp(x) > 1 + x
proved | log(x) <= x - 1 | x > 0
proved | cos(x) >= 1 - x^2/2
proved | 2x/pi <= sin(x) <= x | 0 <= x <= pi/2
proved | sin(x)/x <= 1 | 0 < x < 3
proved | tan(x) > x | 0 < x < pi/2
proved | tanh(x) < x | x > 0
proved | x*(1 - x) <= 1/4 | 0 < x < 1
refuted | x*(1 - x) < 1/4 | 0 < x < 1
refuted | (x - 1/3)^2 > 0 | 0 < x < 1
refuted | (x^2 - 2)^2 > 0
refuted | (x - 0.3137)^2 >= 1e-20 | 0 < x < 1
refuted | 2 exp(-1e14*(x - 0.70711)^2) <= 1 | 0 < x < 1
refuted | (x - 0.31)^2 + (y - 0.77)^2 >= 1e-12 | 0 < x < 1; 0 < y < 1
refuted | x^10 <= exp(x/1000) | x > 2
refuted | log(x) <= 50 | x > 1
proved | a^2 + b^2 >= 2a*b
proved | a^2 + b^2 + c^2 >= a*b + b*c + c*a
proved | sqrt(a*b) <= (a + b)/2 | a > 0; b > 0
proved | x + 1/x >= 2 | x > 0
refuted | x + 1/x >= 2
proved | abs(a + b) <= abs(a) + abs(b)
proved | a^2 < b^2 | 0 < a < b
refuted | a^2 < b^2 | a < b
proved | exp(a) < exp(b) | a < b
proved | n^2 >= n | n integer
refuted | n^2 >= n
refuted | x >= sign(x) | 0 < x < 1
refuted | x/sqrt(x^2) >= 0
proved | sqrt(1 + x) <= 1 + x/2
refuted | sin(x) + sin(pi*x) <= 1.9999 | 0 < x < 1000
refuted | cosh(x - sqrt(2)) > 1
refuted | sin(n) < 0.9999999 | n integer
undecided | sum(1/k, k, 1, n) < 20 | n >= 1
refuted | n! <= 1000^n | n integer; n >= 1
refuted | sign((x^2 - 2)^2) > 1/2
refuted | piecewise((sqrt(x^3 - 2), x^3 >= 2), (-1, otherwise)) >= 0 | 1.259921049894873 < x < 2
refuted | (x - y)^2 + (y - z)^2 + (x - 0.377)^2 >= 1e-25
refuted | integral(u'^2, x, 0, 1) <= 1000*integral(u^2, x, 0, 1)
refuted | x + y <= 1.414213562 | x^2 + y^2 <= 1
proved | pi < 22/7
refuted | e^pi < pi^e
proved | integral(exp(-x^2), x, 0, 1) < 3/4
proved | integral(u'^2, x, 0, 1) >= 0
refuted | integral(u'^2, x, 0, 1) >= integral(u^2, x, 0, 1)
proved | -N^2*(1 + eps)*v^eps <= 0 | v >= 0; eps > 0
"""

REMAINDERS = r"""
proved | sin(x) = x - x^3/6 | | x^5
refuted | sin(x) = x - x^3/6 | | x^6
refuted | sin(x) = x - x^3/3 | | O(x^5)
refuted | sqrt(1 + eps) = 1 + eps/2 + 1e-40*eps | | eps^2
proved | (1 + eps)^a = 1 + a*eps | | eps^2
proved | y^(1 + eps) = y + eps*y*log(y) | y > 0 | eps^2
proved | sqrt(eps^2 + eps^4) = eps | eps > 0 | eps^3
refuted | sqrt(eps^2 + eps^4) = eps | | eps^3
proved | exp(-x/eps) = 0 | 0 < x < 1; eps > 0 | eps^9
refuted | exp(-x/eps) = 0 | 0 <= x < 1; eps > 0 | eps
refuted | exp(-1/eps) = 0 | eps < 0 | eps^2
proved | tanh(1/eps) = 1 | eps > 0 | exp(-2/eps)
refuted | tanh(1/eps) = 1 | eps > 0 | exp(-3/eps)
proved | cosh(x/eps)/cosh(1/eps) = exp((x - 1)/eps) | 0 < x < 1; eps > 0 | eps^4
refuted | eps^eps = 1 | eps > 0 | eps
proved | eps^eps = 1 | eps > 0 | eps*log(eps)
refuted | sqrt(eps + eps^2) = sqrt(eps) | eps > 0 | eps^2
proved | (1 + 1/n)^n = e - e/(2n) | n > 0 | 1/n^2
refuted | (1 + 1/n)^n = e | n > 0 | 1/n^2
proved | eps^2*sin(1/eps) = 0 | | eps^2
proved | erfc(x) = exp(-x^2)/(x*sqrt(pi)) | x > 0 | exp(-x^2)/x^3
refuted | eps/(x + eps) = 0 | 0 <= x <= 1 | eps
undecided | sin(pi*x) = 0 | x > 1 | 1/x
proved | log(n!) = n*log(n) - n + log(2pi*n)/2 + 1/(12n) | n > 0 | 1/n^3
proved | sum(1/k, k, 1, n) = log(n) - digamma(1) + 1/(2n) - 1/(12n^2) | n > 0 | 1/n^4
refuted | abs(x + eps) = abs(x) + eps*sign(x) | | eps^2
refuted | eps/(eps + (x^2 - 2)^2) = 0 | eps > 0 | eps
proved | log(x) = x - 1 | 0 < x < 2 | (x - 1)^2
refuted | log(x) = 2*(x - 1) | | (x - 1)^2
proved | x = 1 - eps/2 | x^2 + eps*x = 1; x > 0 | eps^2
refuted | x = 1 + eps/2 | x^2 + eps*x = 1; x > 0 | eps^2
undecided | k^2 = B | k*tan(k) = B; 0 < k < 1; B > 0 | B^2
proved | coth(p) = 1/p + p/3 | | p^3
proved | K_1(x) = 1/x + x/2*log(x/2) - x/4*(1 + 2 digamma(1)) | x > 0 | x^2
proved | Y_0(x) = 2/pi*((log(x/2) - digamma(1))*(1 - x^2/4) + x^2/4) | x > 0 | x^3
proved | I_1(x)/I_0(x) = 1 - 1/(2x) - 1/(8x^2) | x > 0 | 1/x^3
proved | J_0(x) = 1 - x^2/4 | | x^4
proved | integral(1/sqrt(1 - m*sin(t)^2), t, 0, 1) = 1 | | m
proved | (f(x + h) - f(x - h))/(2h) = f' | | h^2
refuted | (f(x + h) - f(x))/h = f' | | h^2
"""

OTHERS = [
    ("proved", {"solution": "y = cosh(N*x)/cosh(N)", "solves": ["y'' = N^2*y", "y'(0) = 0", "y(1) = 1"]}),
    ("refuted", {"solution": "y = cosh(N*x)", "solves": ["y'' = N^2*y", "y'(0) = 0", "y(1) = 1"]}),
    ("proved", {"solution": "y = sin(x)/x", "solves": ["y'' + 2y'/x + y = 0", "y(0) = 1", "y'(0) = 0"]}),
    ("proved", {"solution": "y = exp(-m*x)", "solves": ["y'' = m^2*y", "y(oo) = 0"], "assume": "m > 0"}),
    ("refuted", {"solution": "y = abs(x)", "solves": "y'' = 0"}),
    ("proved", {"solution": "y = abs(x)", "solves": "y'' = 0", "assume": "x >= 0"}),
    ("proved", {"solution": "y = abs(x)^3", "solves": "y'' = 6 abs(x)"}),
    ("proved", {"solution": "y = piecewise((2x, x < 1), (x + 1, otherwise))", "solves": "(k*y')' = 0", "let": {"k": "piecewise((1, x < 1), (2, otherwise))"}}),
    ("refuted", {"solution": "y = piecewise((2x, x < 1), (x + 2, otherwise))", "solves": "(k*y')' = 0", "let": {"k": "piecewise((1, x < 1), (2, otherwise))"}}),
    ("refuted", {"solution": "y = x", "solves": "(k*y')' = 0", "let": {"k": "piecewise((1, x < 1), (2, otherwise))"}}),
    ("refuted", {"solution": "y = abs(x^2 - 1)", "solves": "y'' = 2 sign(x^2 - 1)"}),
    ("proved", {"solution": "y = log(abs(x))", "solves": "y' = 1/x"}),
    ("undecided", {"functional": "integral(y'^2, x, 0, 1) + y(1/2) = integral(y'^2, x, 0, 1)", "boundary": "ignore"}),
    ("proved", {"identity": "T'''' = T", "assume": "T'' = -T", "var": "r"}),
    ("refuted", {"identity": "integral(u'^2, x, 0, s) = 0", "assume": ["u(s) = 0", "s > 0"], "functions": "u(x)"}),
    ("proved", {"solution": "u = y*(1 - y)", "solves": ["u'' = -2", "u(0) = 0"]}),
    ("proved", {"lagrangian": "u_t^2 - u_x^2", "yields": "u_tt = u_xx"}),
    ("proved", {"identity": "sqrt(a^2*b^2) = a*b", "assume": "a, b > 0"}),
    ("proved", {"solution": "y = exp(-1/x)", "solves": "y(0) = 0", "assume": "x > 0"}),
    ("refuted", {"solution": "y = 1/(1 + a*x)", "solves": "y(oo) = 0", "assume": "a >= 0"}),
    ("refuted", {"solution": "y = sqrt(1 - cos(x)^2)", "solves": "y'' + y = 0"}),
    ("proved", {"solution": "y = integral(abs(x - t), t, 0, 1)", "solves": "y'' = 2", "assume": "0 < x < 1"}),
    ("refuted", {"identity": "abs(k(x)) = k(x)", "assume": "k(L) > 0", "functions": "k(x)"}),
    ("proved", {"solution": "u = sqrt(2)*sech(x)*exp(sqrt(-1)*t)", "solves": "sqrt(-1)*u_t + u_xx + abs(u)^2*u = 0"}),
    ("refuted", {"solution": "u = exp(sqrt(-1)*x)", "solves": "abs(u)^2 = u^2"}),
    ("proved", {"lagrangian": "y'^2 - y^2", "yields": "y'^2 + y^2 = A^2"}),
    ("refuted", {"lagrangian": "y'^2 - y^2", "yields": "y'^2 - y^2 = A^2"}),
    ("proved", {"lagrangian": "y'^2/2 - g*y", "yields": "y = A + B*x - g*x^2/2"}),
    ("refuted", {"lagrangian": "y'^2/2 - g*y", "yields": "y = A + B*x + g*x^2/2"}),
    ("undecided", {"identity": "d/dx(integral(atan(1/(x - t)), t, 0, 1)) = atan(1/x) - atan(1/(x - 1))", "assume": "0 < x < 1"}),
    ("undecided", {"lagrangian": "y'^2", "yields": "y = x", "assume": ["y(0) = 0", "y(1) = 1"]}),
    ("undecided", {"solution": "y = 1", "solves": ["y' = eps", "y(0) = 1"], "remainder": "eps^2", "assume": "1 < eps < 2"}),
    ("proved", {"identity": "K_0(x) = -log(x)", "remainder": "1", "small": "x", "assume": "0 < x < 1"}),
    ("refuted", {"value": "510", "printed": "1000"}),
    ("refuted", {"value": "190", "printed": "100"}),
    ("refuted", {"solution": "y = x^2/4", "solves": "y' = sqrt(y)"}),
    ("proved", {"solution": "y = x^2/4", "solves": "y' = sqrt(y)", "assume": "x > 0"}),
    ("proved", {"solution": "u = exp(-t)*sin(x)", "solves": ["u_t = u_xx", "u(0, t) = 0", "u(x, 0) = sin(x)"]}),
    ("refuted", {"solution": "u = exp(-t)*sin(2x)", "solves": "∂u/∂t = ∂²u/∂x²"}),
    ("proved", {"solution": "u(x, t) = erfc(x/(2 sqrt(a*t)))", "solves": ["u_t = a*u_xx", "u(0, t) = 1", "u(x, 0) = 0"], "assume": ["x > 0", "t > 0", "a > 0"]}),
    ("proved", {"solution": "u = f(x - c*t)", "solves": "u_tt = c^2*u_xx", "functions": "f(s)"}),
    ("proved", {"solution": "u = log(x^2 + y^2)", "solves": "u_xx + u_yy = 0"}),
    ("proved", {"solution": ["x = cos(t)", "v = -sin(t)"], "solves": ["x' = v", "v' = -x"]}),
    ("proved", {"solution": "T = I_0(m*r)", "solves": "(1/r)*d/dr(r*dT/dr) = m^2*T"}),
    ("proved", {"solution": "y = 1 - x + eps*x^2/2 - eps*x^3/6", "solves": ["y'' = eps*y", "y(0) = 1"], "remainder": "eps^2"}),
    ("refuted", {"solution": "y = 1 - x + eps*x^2/2", "solves": "y'' = eps*y", "remainder": "eps^2"}),
    ("proved", {"lagrangian": "y*sqrt(1 + y'^2)", "yields": "y*y'' = 1 + y'^2"}),
    ("proved", {"lagrangian": "y*sqrt(1 + y'^2)", "yields": "y/sqrt(1 + y'^2) = C"}),
    ("proved", {"lagrangian": "exp(b*x)*(y'^2 - y^2)", "yields": "y'' + b*y' + y = 0"}),
    ("refuted", {"lagrangian": "y'^2 - y^2", "yields": "y'' = y"}),
    ("refuted", {"lagrangian": "y*y'", "yields": "y'' = y"}),
    ("undecided", {"lagrangian": "y'^2", "yields": "y'' = y''"}),
    ("refuted", {"lagrangian": "y'^2", "yields": "y''' = 0"}),
    ("proved", {"lagrangian": "y''^2/2 - q*y", "yields": "y'''' = q"}),
    ("proved", {"lagrangian": "k*T'^2/2 - s*T", "yields": "(k*T')' + s = 0", "functions": ["k(x)", "s(x)"]}),
    ("proved", {"lagrangian": "y'^2/2 - F(y)", "yields": "y'' + F'(y) = 0", "functions": "F(y)"}),
    ("proved", {"lagrangian": r"\dot{q}^2/2 + \cos q", "yields": r"\ddot q + \sin q = 0"}),
    ("proved", {"lagrangian": "u'*v' + u*v", "yields": ["u'' = u", "v'' = v"]}),
    ("proved", {"lagrangian": "u_t^2 - u_x^2", "yields": "u_tt = u_xx", "functions": "u(x, t)"}),
    ("proved", {"functional": "integral(y*y'', x, 0, 1) = -integral(y'^2, x, 0, 1)", "boundary": "ignore"}),
    ("refuted", {"functional": "integral(y*y'', x, 0, 1) = integral(y'^2, x, 0, 1)", "boundary": "ignore"}),
    ("proved", {"identity": "A*A^T = [[1, 0], [0, 1]]", "let": {"A": "[[cos(t), sin(t)], [-sin(t), cos(t)]]"}}),
    ("proved", {"identity": "sqrt(f^2) = f", "functions": "f(x)", "assume": "f > 0"}),
    ("refuted", {"identity": "sqrt(f^2) = f", "functions": "f(x)"}),
    ("agrees", {"value": "y(0)", "printed": "0.66790", "problem": ["y'' = y^(5/4)", "y'(0) = 0", "y(1) = 1"]}),
    ("refuted", {"value": "action", "printed": "0.332194", "problem": ["y'' = y^(5/4)", "y'(0) = 0", "y(1) = 1"]}),
    ("agrees", {"value": "integral(sin(x)/x, x, 0, 1)", "printed": "0.946083"}),
    ("agrees", {"value": "integral(exp(-x^2), x, 0, oo)", "printed": "0.8862"}),
]  # fmt: skip


def cases():
    for kind, text in (("identity", IDENTITIES + REMAINDERS), ("inequality", INEQUALITIES)):
        for line in filter(None, text.splitlines()):
            verdict, formula, facts, remainder = map(str.strip, [*line.split("|"), "", ""][:4])
            claim = {kind: formula, "assume": [fact for fact in facts.split(";") if fact]}
            claim |= {"remainder": remainder, "functions": "f(x)"} if remainder else {}
            yield pytest.param(verdict, claim, id=line)
    yield from (pytest.param(*case, id=str(case)) for case in OTHERS)


@pytest.mark.parametrize(("expected", "claim"), list(cases()))
def test_verdict(expected, claim):
    (found,) = symvar.check(claim, repairs=False, timeout=120)
    assert found.verdict == expected, found.evidence


@pytest.mark.parametrize("claim", [
    {"inequality": "f(x) >= 0", "assume": ["f(0) = 0", "f' > 0", "x > 0"], "functions": "f(x)"},
    {"inequality": "f(b) >= f(a)", "assume": ["f'(t) > 0", "a < b"]},
    {"identity": "integral(sqrt(1 - t^2), t, 0, x) = (x*sqrt(1 - x^2) + asin(x))/2"},
])  # fmt: skip
def test_a_witness_keeps_to_what_is_assumed_and_real(claim):
    (found,) = symvar.check(claim, repairs=False, timeout=1)
    assert found.verdict != "refuted", found.evidence


def test_sides_that_cross_at_an_irrational_point_do_not_agree():
    (found,) = symvar.check({"inequality": "(cos(x) - x)^2 > 0"}, timeout=2)
    assert found.verdict == "undecided"


@pytest.mark.parametrize("claim", [{"inequality": "1 + cos(x) > 0"}, {"identity": "sign(1 + cos(x)) = 1"}])  # fmt: skip
def test_a_zero_at_a_pole_of_the_half_angle_is_not_proved_away(claim):
    (found,) = symvar.check(claim, assume=["4 < x < 10"], repairs=False, timeout=1.5)
    assert found.verdict != "proved"


def test_a_value_of_another_solution_is_refuted_only_if_the_solution_is_given():
    """Bratu's problem has y(1/2) = 2 log(cosh(t/4)) for both roots of t = sqrt(2) cosh(t/4)."""
    bratu = symvar.Problem("y'' + exp(y) = 0", "y(0) = 0", "y(1) = 0")
    cases = [("0.14054", bratu), ("4.0915", bratu), ("4.0915", symvar.solve(bratu))]
    found = symvar.check([{"value": "y(1/2)", "printed": n, "problem": p} for n, p in cases])
    assert [claim.verdict for claim in found] == ["agrees", "undecided", "refuted"]
