"""A computed number with its bounds, and its decimal forms.

Every conversion here moves a bound outward or not at all, and none depends on `mp.dps`.
"""

import math
import numbers
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import Any, Literal

from flint import arb, ctx, fmpz
from mpmath import libmp, mp, mpf

from symvar.core.errors import InputError, UnsupportedError
from symvar.core.precision_lock import exclusive

# Digits that JSON carries beyond those asked, so that rounding outward costs none of them.
_GUARD = 5
# An end point is rounded outward, not exact, once it needs this many bits more than the midpoint.
_SPARE_BITS = 1 << 16

Rounding = Literal["down", "nearest", "up"]


@exclusive
@dataclass(frozen=True, repr=False)
class Number:
    """A computed number: `lower <= truth <= upper`, with `value` as the best single figure.

    The three are mpmath numbers that keep their full precision whatever `mp.dps` is. `lower` and
    `upper` are None where there is no bound. `digits` is how many digits were asked for.
    `x in number` tests containment exactly; like all input, the float 0.1 means 1/10.
    """

    value: mpf
    lower: mpf | None
    upper: mpf | None
    digits: int

    def __float__(self) -> float:
        return float(libmp.to_float(self.value._mpf_, rnd=libmp.round_nearest))

    def __contains__(self, other: Any) -> bool:
        if self.lower is None and self.upper is None:
            raise UnsupportedError("this number is an estimate, with no bounds to test against")
        return (self.lower is None or _compare(self.lower, other) <= 0) and (
            self.upper is None or _compare(self.upper, other) >= 0
        )

    def __str__(self) -> str:
        return text(self)

    def __format__(self, spec: str) -> str:
        """With a format such as `.5f`, the value alone, whatever the bounds support."""
        if not spec or not mp.isfinite(self.value):
            return text(self)
        return format(Decimal(decimal(self.value, self.digits + _GUARD, "nearest")), spec)

    def __repr__(self) -> str:
        return f"<Number {text(self)}>"

    def _repr_latex_(self) -> str:
        return f"${latex(self)}$"


def from_ball(ball: arb, digits: int) -> Number:
    """The enclosure that a ball stands for. A ball that is not finite gives no bounds."""
    if not ball.is_finite():
        return Number(mp.nan, None, None, digits)
    middle, radius = (libmp.from_man_exp(*map(int, x.man_exp())) for x in (ball.mid(), ball.rad()))
    bits = middle[3] + 4 * digits + _SPARE_BITS
    lower = libmp.mpf_sub(middle, radius, bits, libmp.round_floor)
    upper = libmp.mpf_add(middle, radius, bits, libmp.round_ceiling)
    return Number(mp.make_mpf(middle), mp.make_mpf(lower), mp.make_mpf(upper), digits)


def estimate(value: Any, digits: int) -> Number:
    """A number with no bounds, of which `digits` digits are believed."""
    if isinstance(value, arb):
        return Number(from_ball(value, digits).value, None, None, digits)
    if hasattr(value, "_mpf_"):
        return Number(mp.make_mpf(value._mpf_), None, None, digits)
    with mp.workdps(max(digits, 17) + _GUARD):
        return Number(+mp.convert(value), None, None, digits)


def as_json(number: Number) -> dict[str, str | None]:
    """Decimal strings for the value and its bounds, which are rounded outward."""
    lower, upper = _bounds(number)
    count = max(number.digits, 1) + (0 if lower is None and upper is None else _GUARD)
    return {
        "value": decimal(number.value, count, "nearest"),
        "lower": None if lower is None else decimal(lower, count, "down"),
        "upper": None if upper is None else decimal(upper, count, "up"),
    }


def upper_text(bound: mpf, digits: int = 2) -> str:
    """An error bound in a few digits, rounded up."""
    return decimal(bound, digits, "up")


def decimal(x: mpf, digits: int, rounding: Rounding) -> str:
    """`x` to so many significant digits. Trailing zeros are dropped if the result is exact."""
    if not mp.isfinite(x):
        return str(float(x))
    if not x:
        return "0"
    place = _magnitude(x) - digits + 1
    units = _units(x, place, rounding)
    return _format(units, place, trim=_units(x, place, "down") == _units(x, place, "up"))


def point_text(value: Any, digits: int) -> str:
    """A real sympy number in decimals: exact if they end, else to so many digits."""
    exact = value.is_Rational and terminating(value.p, value.q)
    return exact or decimal(mp.make_mpf(value.evalf(digits + 10)._mpf_), digits, "nearest")


def terminating(numerator: int, denominator: int) -> str | None:
    """A fraction as an exact decimal, or None if its digits never end."""
    places = denominator.bit_length()
    units, remainder = divmod(numerator * 10**places, denominator)
    if remainder:
        return None
    return _format(units, -places, trim=True) if units else "0"


def text(number: Number) -> str:
    """The digits that the enclosure supports: the truth is within one unit of the last.

    With fewer digits than were asked the error follows (`0.668 ± 0.00041`), and with none the
    enclosure itself is shown (`0 ± 1.2e-52`, `[0.12, 3.5]`). An estimate begins with `≈`.
    """
    lower, upper = _bounds(number)
    digits = max(number.digits, 1)
    if lower is None and upper is None:
        known = mp.isfinite(number.value)
        return f"≈ {decimal(number.value, digits, 'nearest')}" if known else "unknown"
    if lower is None:
        return f"≤ {decimal(upper, digits, 'up')}"
    if upper is None:
        return f"≥ {decimal(lower, digits, 'down')}"
    if lower == upper:
        return decimal(lower, digits, "nearest")
    if lower <= 0 <= upper:
        below = mp.fneg(lower, exact=True)
        if max(below, upper) <= mp.ldexp(min(below, upper), 2):
            return f"0 ± {upper_text(max(below, upper))}"
    elif supported := _supported_digits(lower, upper, digits):
        return supported
    return f"[{decimal(lower, 3, 'down')}, {decimal(upper, 3, 'up')}]"


def latex(number: Number | str) -> str:
    """`text(number)`, or any decimal string from this module, as LaTeX mathematics."""
    words = []
    signs = {"±": r"\pm", "≈": r"\approx", "≤": r"\le", "≥": r"\ge", "unknown": r"\text{unknown}"}
    for word in str(number).split():
        mantissa, e, rest = word.partition("e")
        if e:
            power = rest.rstrip(",]")
            word = rf"{mantissa} \times 10^{{{int(power)}}}{rest[len(power) :]}"
        words.append(signs.get(word, word.replace("inf", r"\infty")))
    return " ".join(words)


def _bounds(number: Number) -> Iterator[mpf | None]:
    return (x if x is not None and mp.isfinite(x) else None for x in (number.lower, number.upper))


def _supported_digits(lower: mpf, upper: mpf, digits: int) -> str | None:
    """The longest decimal within one unit of both ends, which have the same sign."""
    middle = mp.ldexp(mp.fadd(lower, upper, prec=4 * digits + 64), -1)
    first = _magnitude(middle)
    last = first - digits + 1
    width = mp.fsub(upper, lower, prec=30)
    for place in range(max(last, _magnitude(width)), first + 1):
        units = _units(middle, place, "nearest")
        if units - 1 <= _units(lower, place, "down") and _units(upper, place, "up") <= units + 1:
            if place == last:
                return _format(units, place)
            error = max(
                1000 * units - _units(lower, place - 3, "down"),
                _units(upper, place - 3, "up") - 1000 * units,
            )
            spare = max(len(str(error)) - 2, 0)
            error = -(-error // 10**spare)
            return f"{_format(units, place)} ± {_format(error, place - 3 + spare, trim=True)}"
    return None


def _ball(x: mpf) -> arb:
    """`x` as a ball, exact if the working precision holds its mantissa."""
    sign, mantissa, exponent, _ = x._mpf_
    return arb((int(-mantissa if sign else mantissa), int(exponent)))


def _magnitude(x: mpf) -> int:
    """The place of the first decimal digit of a number that is not zero."""
    _, _, exponent, bits = x._mpf_
    with ctx.workprec(64 + int(exponent).bit_length()):
        guess = (int(exponent + bits - 1) * arb(2).log() / arb(10).log()).lower().floor()
        place = int(guess.unique_fmpz())
    while abs(_units(x, place + 1, "down" if x > 0 else "up")) >= 1:
        place += 1
    return place


def _units(x: mpf, place: int, rounding: Rounding) -> int:
    """x / 10^place as an integer, rounded exactly, without ever forming a vast power of ten.

    The precision doubles until the ball decides. If the quotient is an integer or a half, the
    power of five is no longer than it or the mantissa, so the arithmetic is soon exact.
    """
    bits = int(x._mpf_[3]) + 64
    while True:
        with ctx.workprec(bits):
            scale = arb(10) ** abs(place)
            scaled = _ball(x) / scale if place > 0 else _ball(x) * scale
            if rounding == "nearest":
                scaled += 0.5
            whole = scaled.ceil() if rounding == "up" else scaled.floor()
            if whole.is_exact():
                return int(whole.unique_fmpz())
        bits *= 2


def _format(units: int, place: int, trim: bool = False) -> str:
    """units * 10^place, with an exponent wherever plain digits would mislead or sprawl."""
    figures = str(fmpz(abs(units)))  # Python's own str refuses more than 4300 digits
    first = place + len(figures) - 1
    if trim:
        figures = figures.rstrip("0") or "0"
        if 0 <= first < 6:
            figures = figures.ljust(first + 1, "0")
    if -4 <= first < 0:
        body = "0." + "0" * (-first - 1) + figures
    elif 0 <= first < len(figures):
        body = f"{figures[: first + 1]}.{figures[first + 1 :]}".rstrip(".")
    else:
        body = f"{figures[0]}.{figures[1:]}".rstrip(".") + f"e{first:+d}"
    return "-" + body if units < 0 else body


def _compare(bound: mpf, other: Any) -> int | float:
    """The exact sign of bound - other, or NaN if they have no order."""
    if isinstance(other, float) and not math.isfinite(other):
        other = mpf(other)
    if hasattr(other, "_mpf_") and not isinstance(other, mp.constant):
        other = mp.make_mpf(other._mpf_)
        return math.nan if mp.isnan(other) else int(libmp.mpf_cmp(bound._mpf_, other._mpf_))
    numerator, denominator, power = _ratio(other)
    if not mp.isfinite(bound):
        return float(bound)
    bits = int(bound._mpf_[3]) + 64
    while True:
        with ctx.workprec(bits):
            left = _ball(bound) * denominator * arb(10) ** max(-power, 0)
            right = arb(numerator) * arb(10) ** max(power, 0)
            if left < right or left > right or left == right:
                return int(left > right) - int(left < right)
        bits *= 2


def _ratio(x: Any) -> tuple[int, int, int]:
    """Integers (n, d, k) with x = n / d * 10^k and d > 0."""
    if isinstance(x, numbers.Rational):
        return int(x.numerator), int(x.denominator), 0
    if not isinstance(x, str | float | Decimal):
        raise InputError(
            "containment is tested exactly, so it needs an integer, a fraction, a decimal string "
            f"or an mpmath number, not {type(x).__name__}; evaluate it to enough digits first"
        )
    top, slash, bottom = str(x).partition("/")
    (n, j), (d, k) = _decimal_parts(top), _decimal_parts(bottom if slash else "1")
    if d == 0:
        raise InputError(f"{x!r} divides by zero")
    return (n, d, j - k) if d > 0 else (-n, -d, j - k)


def _decimal_parts(word: str) -> tuple[int, int]:
    try:
        sign, figures, power = Decimal(word).as_tuple()
        return int(Decimal((sign, figures, 0))), int(power)
    except (InvalidOperation, ValueError):
        raise InputError(f"{word!r} is not a decimal number") from None
