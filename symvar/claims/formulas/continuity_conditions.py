"""Where a formula may fail to be real and continuous."""

import sympy as sp

from symvar.claims.claim import Enclosed
from symvar.claims.formulas.domain import is_below
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Jet

_ENTIRE = (
    *(sp.exp, sp.sin, sp.cos, sp.sinh, sp.cosh, sp.tanh, sp.sech, sp.atan, sp.asinh, sp.erf),
    *(sp.erfc, sp.erfi, sp.Si, sp.Shi, sp.airyai, sp.airybi, sp.airyaiprime, sp.airybiprime),
    *(sp.Abs, sp.Min, sp.Max, Jet, Enclosed),
)
_ON_POSITIVES = (
    *(sp.log, sp.gamma, sp.Ci, sp.Chi, sp.loggamma, sp.polygamma),
    *(sp.besselj, sp.besseli, sp.bessely, sp.besselk),
)


def continuity_conditions(expr: sp.Basic) -> list[tuple[sp.Expr, str]] | None:
    """What makes a formula real and continuous: parts that must be "!= 0", "> 0" or ">= 0".

    None if that is not known.
    """
    found = []
    for part in expr.atoms(sp.Pow, sp.Function, *BINDERS):
        z = part.args[-1]
        if isinstance(part, _ENTIRE) or (part.is_number and not part.has(*BINDERS)):
            continue
        if part.is_Pow:
            is_up = part.exp.is_number and is_below(sp.S.Zero, part.exp)
            if not (part.exp.is_Integer and is_up):
                found.append(
                    (part.base, "!= 0" if part.exp.is_Integer else ">= 0" if is_up else "> 0")
                )
        elif isinstance(part, sp.tan | sp.sec | sp.cot | sp.csc):
            found.append((sp.cos(z) if isinstance(part, sp.tan | sp.sec) else sp.sin(z), "!= 0"))
        elif isinstance(part, sp.coth | sp.csch | sp.Ei):
            found.append((z, "!= 0"))
        elif isinstance(part, sp.asin | sp.acos | sp.atanh):
            found += [(1 + w, "> 0" if isinstance(part, sp.atanh) else ">= 0") for w in (z, -z)]
        elif isinstance(part, sp.acosh):
            found.append((z - 1, ">= 0"))
        elif isinstance(part, sp.besselj | sp.besseli) and part.args[0].is_Integer:
            continue
        elif isinstance(part, _ON_POSITIVES):
            found.append((z, "> 0"))
        else:
            return None
    return None if expr.has(sp.I) else found
