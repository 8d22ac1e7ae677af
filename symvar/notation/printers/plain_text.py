"""sympy to symvar's plain notation."""

from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.precedence import PRECEDENCE
from sympy.printing.str import StrPrinter

from symvar.notation.function_names import BESSEL

_NAMES = {"Abs": "abs", "gamma": "Gamma", "zeta": "riemann_zeta", "log": "ln"}
BESSEL_LETTERS = {function: letter for letter, function in BESSEL.items()}


def primed(expr: sp.Basic) -> tuple[sp.Expr, int, sp.Expr] | None:
    """(f, n, a) if `expr` is the nth derivative of an undefined f of one argument, taken at a."""
    point = None
    if isinstance(expr, sp.Subs) and len(expr.variables) == 1:
        expr, slot, point = expr.expr, expr.variables[0], expr.point[0]
    if not (expr.is_Derivative and isinstance(expr.expr, AppliedUndef)):
        return None
    (by, order), *others = expr.variable_count
    if others or expr.expr.args != (by,) or not order.is_Integer:
        return None
    if point is not None and slot != by:
        return None
    return expr.expr.func, int(order), by if point is None else point


def as_decimal(number: sp.Rational) -> tuple[str, int] | None:
    """(digits, power of ten) for a fraction that is shorter as a decimal, such as 2.7e-9."""
    if number.q < 1000 or number.q.bit_length() > 1000 or pow(10, 1000, number.q):
        return None
    places = next(n for n in range(1001) if 10**n % number.q == 0)
    digits = str(abs(number.p) * 10**places // number.q)
    if len(digits) + 2 >= len(str(abs(number.p))) + len(str(number.q)):
        return None
    exponent = len(digits) - 1 - places
    if exponent < -4:
        return f"{digits[0]}.{digits[1:]}".rstrip("."), exponent
    digits = digits.zfill(places + 1)
    return f"{digits[:-places]}.{digits[-places:]}", 0


class PlainPrinter(StrPrinter):
    printmethod = "_symvar_plain"

    def __init__(self, variable: sp.Symbol | None) -> None:
        super().__init__()
        self.variable = variable

    def _call(self, name: str, *arguments: Any) -> str:
        return f"{name}({self.stringify(arguments, ', ')})"

    def _print_Function(self, expr: sp.Function) -> str:
        name = expr.func.__name__
        if isinstance(expr, AppliedUndef):
            return name if expr.args == (self.variable,) else self._call(name, *expr.args)
        if expr.func in BESSEL_LETTERS and expr.args[0].is_Integer and expr.args[0] >= 0:
            return self._call(f"{BESSEL_LETTERS[expr.func]}_{expr.args[0]}", expr.args[1])
        return self._call(_NAMES.get(name, name), *expr.args)

    def _print_Heaviside(self, expr: sp.Heaviside) -> str:
        return self._call("Heaviside", *expr.pargs)

    def _print_MinMaxBase(self, expr: sp.Expr) -> str:
        return self._call(expr.func.__name__.lower(), *sorted(expr.args, key=sp.default_sort_key))

    def _print_Dummy(self, expr: sp.Dummy) -> str:
        return str(expr.name)

    def _print_Exp1(self, expr: sp.Expr) -> str:
        return "exp(1)"

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return "sqrt(-1)"

    def _print_Rational(self, expr: sp.Rational) -> str:
        if decimal := as_decimal(expr):
            return "-" * (expr.p < 0) + decimal[0] + (f"e{decimal[1]}" if decimal[1] else "")
        return str(super()._print_Rational(expr))

    def _print_Mul(self, expr: sp.Mul) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        if coefficient.is_Rational and as_decimal(coefficient):
            factors = self.parenthesize(rest, PRECEDENCE["Mul"], strict=True)
            tail = factors[1:] if factors.startswith("1/") else f"*{factors}"
            return self._print(coefficient) + tail
        return str(super()._print_Mul(expr))

    def _print_Pow(self, expr: sp.Pow, rational: bool = False) -> str:
        base, exponent = expr.args
        if exponent is sp.S.Half:
            return self._call("sqrt", base)
        if exponent == -sp.S.Half:
            return f"1/{self._call('sqrt', base)}"
        if exponent == -1:
            return f"1/{self._tight(base)}"
        is_bare = exponent.is_Symbol or (exponent.is_Integer and exponent >= 0)
        power = self._print(exponent)
        return f"{self._tight(base)}^{power if is_bare else f'({power})'}"

    def _tight(self, expr: sp.Expr) -> str:
        """In brackets, unless a power or a prime can follow directly."""
        is_whole = expr.is_Integer and expr >= 0
        if is_whole or expr.is_Symbol or expr.is_Function or expr is sp.pi or primed(expr):
            return str(self._print(expr))
        return f"({self._print(expr)})"

    def _with_primes(self, function: Any, order: int, point: sp.Expr) -> str:
        name = function.__name__ + "'" * order
        return name if point == self.variable else self._call(name, point)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        (by, order), *others = expr.variable_count
        if (parts := primed(expr)) and (self.variable or by.name == "x" or not by.is_Symbol):
            return self._with_primes(*parts)
        if by == self.variable and order.is_Integer and not others:
            return f"({self._print(expr.expr)})" + "'" * int(order)
        text = self._print(expr.expr)
        for by, order in expr.variable_count:
            text = f"diff({text}, {self._print(by)}{'' if order == 1 else f', {order}'})"
        return str(text)

    def _print_Subs(self, expr: sp.Subs) -> str:
        if parts := primed(expr):
            return self._with_primes(*parts)
        text = self._print(expr.expr)
        for variable, point in zip(expr.variables, expr.point, strict=True):
            text = f"({text})_({self._print(variable)} = {self._print(point)})"
        return f"({text})"

    def _bound(self, name: str, expr: sp.Expr) -> str:
        text = self._print(expr.function)
        for limit in expr.limits:
            text = f"{name}({text}, {self.stringify(limit, ', ')})"
        return str(text)

    def _print_Integral(self, expr: sp.Integral) -> str:
        return self._bound("integral", expr)

    def _print_Sum(self, expr: sp.Sum) -> str:
        return self._bound("sum", expr)

    def _print_Product(self, expr: sp.Product) -> str:
        return self._bound("product", expr)

    def _print_Piecewise(self, expr: sp.Piecewise) -> str:
        cases = (
            f"({self._print(value)}, {'otherwise' if when is sp.true else self._print(when)})"
            for value, when in expr.args
        )
        return f"piecewise({', '.join(cases)})"

    def _print_Relational(self, expr: sp.Rel) -> str:
        return f"{self._print(expr.lhs)} {expr.rel_op.replace('==', '=')} {self._print(expr.rhs)}"

    def _join(self, word: str, expr: sp.Basic) -> str:
        parts = sorted(expr.args, key=sp.default_sort_key)
        return word.join(
            self._print(p) if p.is_Relational else f"({self._print(p)})" for p in parts
        )

    def _print_And(self, expr: sp.And) -> str:
        return self._join(" and ", expr)

    def _print_Or(self, expr: sp.Or) -> str:
        return self._join(" or ", expr)

    def _print_Contains(self, expr: sp.Contains) -> str:
        return f"{self._print(expr.args[0])} {str(expr.args[1]).lower().removesuffix('s')}"

    def _print_MatrixBase(self, expr: Any) -> str:
        rows = (f"[{self.stringify(row, ', ')}]" for row in expr.tolist())
        return f"[{', '.join(rows)}]"

    def _print_Determinant(self, expr: sp.Determinant) -> str:
        return self._call("det", expr.arg)
