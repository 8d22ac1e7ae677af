"""Printed numbers, whose last digit matters."""

import re
from decimal import Decimal
from typing import Any

from symvar.claims.claim import Figure
from symvar.core.errors import InputError
from symvar.notation import input_limits as limits
from symvar.notation.syntax.source import Source

_RAISED = str.maketrans("⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺−–", "0123456789-+--")
_SPACING = re.compile(r"\\[,;:! ]|\\l?dots|\.\.\.|[\s$~…\u200b]")
_FIGURE = re.compile(
    r"([-+]?)([0-9]*)(?:[.·]([0-9]*))?"
    r"(?:(?:[eEdD]|(?:\\times|\\cdot|[×x*·⋅])10(?:\^|\*\*))[{(]?([-+]?[0-9]{1,6})[})]?)?"
)


def read_figure(given: Any) -> Figure:
    """A printed number such as "6e-6", with the place of its last digit."""
    if isinstance(given, bool) or not isinstance(given, str | int | float | Decimal):
        raise InputError(f'A printed number is text such as "2.4674", not {given!r:.60}.')
    text = str(given).strip()
    marked = re.sub("(?<=10)(?=[⁰¹²³⁴-⁹⁻⁺])", "^", text[: limits.MAX_LENGTH])
    match = _FIGURE.fullmatch(_SPACING.sub("", marked).translate(_RAISED))
    if not match or not (match[2] or match[3]):
        message = (
            'A printed number is a decimal such as "2.4674" or "6e-6". '
            "To compare with an exact expression, claim an identity."
        )
        comma = re.search(r",|\{,\}", text)
        raise Source(text).stray_comma(comma.start() if comma else 0, message)
    sign, whole, fraction, power = match.groups("")
    limits.decimal(f"{whole}.{fraction}e{power or 0}")
    return Figure(text, int(whole + fraction), int(power or 0) - len(fraction), sign == "-")
