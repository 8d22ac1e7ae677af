"""A remainder written in the formula, as papers do: `tanh(m) = m + O(m^3)`."""

import re
from itertools import accumulate
from typing import Any

import sympy as sp

from symvar.claims.reading.claim_scope import as_list
from symvar.core.errors import InputError

_ORDER = re.compile(
    r"(?<![^\W\d])(?:\\(?:mathcal|mathrm|operatorname)\s*\{?O\}?|\{\\cal O\}|[O𝒪])"
    r"\s*(?=(?:\\left|\\[bB]igg?l?)?\s*\()"
)


def move_order_to_remainder(claim: dict[str, Any], kind: str) -> dict[str, Any]:
    """The claim with a last term O(...) moved to its key `remainder`."""
    names = (str(name).partition("(")[0].strip() for name in (*claim["let"], *claim["functions"]))
    if "O" in names:
        return claim
    for key in ("solves", "yields"):
        if any(isinstance(item, str) and _ORDER.search(item) for item in as_list(claim.get(key))):
            raise InputError(f"{key}: O(...) cannot stand here. Use the key remainder.")
    found = [_split(item) for item in as_list(claim[kind])]
    orders = {order for _, order in found}
    if orders == {None}:
        return claim
    if kind not in ("identity", "solution"):
        raise InputError(f"{kind}: O(...) goes only with an identity or a solution.")
    if len(orders) > 1:
        raise InputError(f"{kind}: The remainders differ. Make a claim of each formula.")
    if "remainder" in claim:
        raise InputError("it has both O(...) and remainder. Give one of them.")
    return claim | {kind: [formula for formula, _ in found], "remainder": orders.pop()}


def _split(item: Any) -> tuple[Any, Any]:
    if isinstance(item, sp.Eq) and (order := item.rhs.getO()):
        return (item.lhs, item.rhs.removeO()), order
    if not isinstance(item, str) or not (match := _ORDER.search(item)):
        return item, None
    mark = "$" * ("\\" in item or "$" in item)
    head, order = item[: match.start()].strip(" $"), item[match.end() :].rstrip(" $.,")
    steps = [1 if bracket == "(" else -1 for bracket in re.findall("[()]", order)]
    is_last = order.endswith(")") and all(list(accumulate(steps))[:-1])
    if not is_last or not head.endswith(("+", "-", "−", "=")):
        raise InputError("O(...) must be the last term of the formula, with no factor.")
    head = f"{head} 0" if head.endswith("=") else head[:-1]
    return f"{mark}{head}{mark}", f"{mark}{order}{mark}"
