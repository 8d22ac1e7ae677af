"""The conditions under which a formula is real and continuous."""

import sympy as sp

from symvar.algebra.functions import Sign, domain_of, function_of
from symvar.claims.claim import Enclosed
from symvar.claims.formulas.domain import is_below
from symvar.claims.formulas.jets_and_derivatives import BINDERS, JUMPS, Jet


def continuity_conditions(expr: sp.Basic) -> list[tuple[sp.Expr, Sign]] | None:
    """Formulas and the signs that they must have for `expr` to be so; None if none are known."""
    found: list[tuple[sp.Expr, Sign]] = []
    for part in expr.atoms(sp.Pow, sp.Function, *BINDERS):
        if isinstance(part, sp.Abs | Jet | Enclosed) or (part.is_number and not part.has(*BINDERS)):
            continue
        if not part.is_Pow and (isinstance(part, JUMPS) or function_of(part) is None):
            return None
        z = part.args[-1]
        if isinstance(part, sp.gamma | sp.polygamma):  # easier to prove than that no pole is met
            found.append((z, "positive"))
        elif part.is_Pow and z.is_number and not z.is_Rational and is_below(sp.S.Zero, z):
            found.append((part.base, "nonnegative"))
        else:
            found += domain_of(part.func, *part.args)
    return None if expr.has(sp.I) else found
