"""The stated limits on input, and arithmetic that checks them before sympy starts work."""

import math
import re
from typing import Any

import sympy as sp

from symvar.core.errors import InputError

MAX_LENGTH = 10_000  # characters in one formula
MAX_NESTING = 40  # brackets, fractions and functions inside each other
MAX_DIGITS = 4_000  # in an exact number; Python refuses to print more than 4,300
MAX_ROOT_DIGITS = 500  # under a root, where sympy looks for factors
MAX_EXPONENT = 10_000
MAX_GROWTH = 10**15  # the constant argument of exp, sinh or cosh
MAX_INDEX = 1_000  # the argument of a factorial, or the order of a special function
MAX_ORDER = 20  # of a derivative
MAX_MATRIX = 12  # rows or columns
MAX_SIZE = 20_000  # operations and operands in a formula, once values are put in
MAX_FILE_BYTES = 5_000_000

_DECIMAL = re.compile(r"([-+]?)(\d*)\.?(\d*)(?:[eE]([-+]?\d+))?")
_TOO_MANY_DIGITS = f"This number is past the limit of {MAX_DIGITS:,} digits."
_EXPONENT_TOO_LARGE = f"This exponent is past the limit of {MAX_EXPONENT:,}."
_GROWING = (sp.exp, sp.sinh, sp.cosh, sp.erfi, sp.Ei, sp.airyai, sp.airybi)
_COUNTING = (sp.factorial, sp.gamma, sp.loggamma, sp.binomial, sp.digamma, sp.polygamma, sp.zeta)
_POLYNOMIALS = (sp.legendre, sp.chebyshevt, sp.chebyshevu, sp.hermite, sp.laguerre)


def decimal(text: str) -> sp.Rational:
    """The exact value of a decimal such as 2.7e-9."""
    match = _DECIMAL.fullmatch(text)
    if not match or not (match[2] or match[3]):
        raise InputError(f"{text} is not a finite number.")
    sign, whole, fraction, exponent = match.groups("0")
    if len(exponent) > 6 or len(whole + fraction) + abs(int(exponent)) > MAX_DIGITS:
        raise InputError(_TOO_MANY_DIGITS)
    return int(sign + whole + fraction) * sp.Integer(10) ** (int(exponent) - len(fraction))


def _digits(number: sp.Rational) -> float:
    return math.log10(max(abs(number.p), number.q))


def _exceeds(value: sp.Basic, bound: int) -> bool:
    """Whether `value` is a finite constant larger in size than `bound`."""
    if value.is_Rational:
        return abs(value.p) > bound * value.q
    if not value.is_number or value.has(sp.Integral, sp.Sum, sp.Product):
        return False
    parts = value.evalf(5).as_real_imag()
    return any(part.is_Float and abs(part) > sp.Float(bound, 5) for part in parts)


def power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    """base^exponent, refused if it would be too large to work with."""
    if base is sp.E:
        return apply(sp.exp, exponent)
    if base.is_Matrix:
        return _matrix_power(base, exponent)
    constant = exponent.as_coeff_Add()[0]
    if _exceeds(exponent, MAX_EXPONENT) or _exceeds(constant, MAX_EXPONENT):
        raise InputError(_EXPONENT_TOO_LARGE)
    if base == 0 and exponent.is_negative:
        raise InputError("This divides by zero.")
    if exponent.is_Rational:
        _check_numeric_factors(base, exponent)
        coefficient, rest = base.as_coeff_Mul()
        if exponent.q > 100 and coefficient.is_Rational and coefficient > 0 and coefficient != 1:
            # sympy would gather the primes under one root, as an integer with about q digits.
            primes = sp.factorrat(coefficient, limit=2**15).items()
            return sp.Mul(*(sp.Pow(p, n * exponent) for p, n in primes), rest**exponent)
    return base**exponent


def _matrix_power(base: sp.Expr, exponent: sp.Expr) -> sp.Expr:
    if not (base.is_square and exponent.is_Integer and abs(exponent) <= MAX_MATRIX):
        raise InputError(f"Only a square matrix has powers: whole ones, up to {MAX_MATRIX}.")
    return sp.MatPow(base, exponent) if base.free_symbols and exponent < 0 else base**exponent


def _check_numeric_factors(base: sp.Expr, exponent: sp.Rational) -> None:
    for factor in sp.Mul.make_args(base):
        number, inner = (factor, sp.S.One) if factor.is_Rational else factor.as_base_exp()
        if number is not sp.E and _exceeds(inner * exponent, MAX_EXPONENT):
            raise InputError(_EXPONENT_TOO_LARGE)
        if number.is_Rational and inner.is_Rational:
            if _digits(number) * abs(float(inner * exponent)) > MAX_DIGITS:
                raise InputError(_TOO_MANY_DIGITS)
            if exponent.q > 1 and _digits(number) > MAX_ROOT_DIGITS:
                raise InputError(f"A number under a root is limited to {MAX_ROOT_DIGITS} digits.")


def apply(function: Any, *arguments: sp.Expr) -> sp.Expr:
    """function(*arguments), refused if it would be too large to work with."""
    bound = 10**MAX_DIGITS
    if function in _GROWING:
        bound = MAX_GROWTH
    elif function in _COUNTING:
        bound = MAX_INDEX
    if any(_exceeds(argument, bound) for argument in arguments):
        raise InputError(
            f"The argument of {function.__name__} is past the limit of 1e{math.log10(bound):.0f}."
        )
    if function is sp.exp:
        _check_logarithms(arguments[0])
    if function in _POLYNOMIALS and _exceeds(arguments[0], 100):
        raise InputError("The degree of a named polynomial is limited to 100.")
    if function in (sp.Abs, sp.sign, sp.Min, sp.Max) and not all(a.is_number for a in arguments):
        # Symbols carry no assumptions, so sympy would bring in real and imaginary parts.
        return function(*arguments, evaluate=False)
    return function(*arguments)


def _check_logarithms(argument: sp.Expr) -> None:
    """sympy turns exp(n log b) into b^n, so the limits on powers hold for it too."""
    for term in sp.Add.make_args(argument):
        coefficient, rest = term.as_coeff_Mul()
        if isinstance(rest, sp.log):
            power(rest.args[0], coefficient)


def checked(expr: sp.Basic) -> sp.Basic:
    """`expr` itself, once it is known to be defined and within the limits."""
    pending = [(expr, 0)]
    for _ in range(MAX_SIZE):
        if not pending:
            return expr
        part, depth = pending.pop()
        if part is sp.zoo or part is sp.nan or isinstance(part, sp.AccumBounds):
            raise InputError("This has no value: it divides by zero, or meets a singular point.")
        if part.is_Rational and _digits(part) > MAX_DIGITS:
            raise InputError(_TOO_MANY_DIGITS)
        if part.is_Pow and part.exp.is_Rational and _exceeds(part.exp, MAX_EXPONENT):
            raise InputError(_EXPONENT_TOO_LARGE)
        if part.is_Derivative and _exceeds(sp.S(part.derivative_count), MAX_ORDER):
            raise InputError(f"The order of a derivative is limited to {MAX_ORDER}.")
        if depth > 3 * MAX_NESTING:
            raise InputError(f"This is nested past the limit of {MAX_NESTING} levels.")
        pending.extend((argument, depth + 1) for argument in part.args)
    raise InputError(f"This is past the limit of {MAX_SIZE:,} operations and operands.")


def check_product(factors: list[sp.Expr]) -> None:
    """Refuse a product whose coefficient would be too long, before it is multiplied out."""
    coefficients = (factor.as_coeff_Mul()[0] for factor in factors)
    if sum(_digits(c) for c in coefficients if c.is_Rational) > 2 * MAX_DIGITS:
        raise InputError(_TOO_MANY_DIGITS)
