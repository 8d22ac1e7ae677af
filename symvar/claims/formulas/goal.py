"""Two sides to be compared on a domain: what every claim comes down to."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import sympy as sp

from symvar.claims.formulas.domain import Domain
from symvar.claims.formulas.jets_and_derivatives import put


@dataclass(frozen=True)
class Goal:
    """Two sides to be compared on a domain, where each of the `guards` is real.

    Without `ties`, a kink was differentiated, and points on it do not count. With `all_real`,
    only points count at which both sides are real. `derived` are values that follow from the
    point, to be shown with a witness. An inequality assumed of a function at one of the
    `variables` holds all along it: k(x) > 0 does, and k(L) > 0 does not.
    """

    left: sp.Expr
    right: sp.Expr
    domain: Domain
    guards: tuple[sp.Expr, ...] = ()
    ties: bool = True
    all_real: bool = False
    name: str = ""
    derived: tuple[tuple[sp.Expr, sp.Expr], ...] = ()
    is_strict: bool = False
    variables: frozenset[sp.Symbol] | None = None

    @property
    def body(self) -> sp.Tuple:
        return sp.Tuple(self.left, self.right, *self.guards, *(value for _, value in self.derived))

    @property
    def gap(self) -> sp.Expr:
        return self.left - self.right

    def where(self, values: Mapping[sp.Expr, sp.Expr], domain: Domain) -> "Goal":
        return replace(
            self,
            left=put(self.left, values),
            right=put(self.right, values),
            guards=tuple(put(guard, values) for guard in self.guards),
            domain=domain,
            derived=(*((k, put(v, values)) for k, v in self.derived), *values.items()),
        )
