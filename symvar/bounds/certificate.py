"""What a theorem returns. No result is called certified unless it holds one of these."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Final

import sympy as sp
from flint import arb

from symvar.algebra.identities import is_identity
from symvar.algebra.jets import jets_in, taken_at
from symvar.bounds.enclosure import Enclosure
from symvar.model.requirements import limits_in
from symvar.model.statement import Statement, in_user_terms, side_of

MAY_BE_OTHERS = (
    "The typed problem may have other solutions, even close by: a factor that was cancelled in "
    "solving it for its highest derivatives or its end values may vanish."
)


class Certificate(ABC):
    """What was proved of a problem as it was typed. Only the theorems of this package make one."""

    status: Final = "certified"

    @property
    @abstractmethod
    def hypotheses(self) -> tuple[str, ...]:
        """What was proved, in sentences."""


@dataclass(frozen=True)
class SolutionCertificate(Certificate):
    """The typed problem has a solution in `enclosure`, and `action` holds the value of J there."""

    enclosure: Enclosure
    action: arb | None  # None if no functional was shown to belong to the problem
    convex: bool  # whether the dual functional bounds the action from below
    morse_index: int | None  # the number of directions in which J falls, if that was proved

    @property
    @abstractmethod
    def is_unique(self) -> bool:
        """Whether the typed problem is proved to have no other solution at all."""

    def readings(self, statement: Statement) -> Iterator[str]:
        """A sentence for each typed term that has a value only as a limit."""
        system = self.enclosure.system
        for symbol in jets_in(sp.Tuple(*statement.conditions)):
            expr, point, stop = statement.terms[symbol]
            if stop is None and side_of(point, system.ends) is None:
                layer = system.layer_at(point)
                gap = system.in_states(expr, layer) - system.in_states(expr, layer - 1)
                if not is_identity(taken_at(gap, system.x, point)):
                    yield f"{in_user_terms(statement, symbol)} is taken from the right."
        for limit in limits_in(statement):
            formula, zero = (in_user_terms(statement, part) for part in limit[:2])
            yield f"Where {zero} = 0, a quotient such as that with {formula} stands for its limit."
