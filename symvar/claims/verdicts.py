"""What `check` returns."""

import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from types import MappingProxyType
from typing import Any, Literal, overload

import sympy as sp

from symvar.core.precision_lock import exclusive
from symvar.core.time_limits import pickle_unevaluated
from symvar.report.document import Document, Reported

Word = Literal["proved", "agrees", "refuted", "undecided"]
WORDS: tuple[Word, ...] = ("proved", "agrees", "undecided", "refuted")  # from best to worst


@dataclass(frozen=True)
class Repair:
    """A small change after which the claim checks. `formula` is the mended part of the claim."""

    description: str
    formula: sp.Basic | None
    verdict: Word


@dataclass(frozen=True)
class Entry:
    """One printed number. `match` is "rounded", "cut off", "wrong" or "undecided"."""

    place: str
    printed: str
    computed: str
    match: str


@exclusive
@dataclass(frozen=True)
class Verdict:
    """The verdict on one claim, and the evidence for it in a sentence.

    `witness` maps names to the values, and undefined functions to the formulas, at which a refuted
    claim fails. `difference` is its left side minus its right, simplified. `statement` is the
    claim as it was understood, as pairs of a key and a formula.
    """

    verdict: Word
    evidence: str
    label: str = ""
    kind: str = ""
    difference: sp.Expr | None = None
    repair: Repair | None = None
    entries: tuple[Entry, ...] = ()
    statement: tuple[tuple[str, sp.Basic], ...] = field(default=(), repr=False)
    note: str = ""
    _witness: tuple[tuple[str, sp.Expr], ...] = field(default=(), repr=False)
    _variable: sp.Symbol | None = field(default=None, repr=False)

    def __getstate__(self) -> bytes:
        return pickle_unevaluated(vars(self))

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    @property
    def witness(self) -> Mapping[str, sp.Expr] | None:
        return MappingProxyType(dict(self._witness)) if self.verdict == "refuted" else None

    def __str__(self) -> str:
        mend = f" Repair: {self.repair.description}." if self.repair else ""
        return f"{self.label}: {self.verdict}. {self.evidence}{mend}"


@dataclass(frozen=True, repr=False)
class Verdicts(Reported, Sequence[Verdict]):
    """The verdicts on some claims, in their order. Index it by position or by label."""

    claims: tuple[Verdict, ...]
    title: str = ""
    _errata: Callable[["Verdicts"], Document] = field(kw_only=True, compare=False)

    @overload
    def __getitem__(self, key: int | str) -> Verdict: ...

    @overload
    def __getitem__(self, key: slice) -> Sequence[Verdict]: ...

    def __getitem__(self, key: Any) -> Any:
        if not isinstance(key, str):
            return self.claims[key]
        found = [claim for claim in self.claims if claim.label == key]
        if len(found) != 1:
            raise KeyError(f"{len(found)} claims have the label {key!r}")
        return found[0]

    def __iter__(self) -> Iterator[Verdict]:
        return iter(self.claims)

    def __len__(self) -> int:
        return len(self.claims)

    @property
    def counts(self) -> Mapping[str, int]:
        return {word: sum(claim.verdict == word for claim in self.claims) for word in WORDS}

    @property
    def refuted(self) -> tuple[Verdict, ...]:
        return tuple(claim for claim in self.claims if claim.verdict == "refuted")

    def markdown(self) -> str:
        """An errata report that could be sent to an author."""
        return self._errata(self).markdown()

    def latex(self) -> str:
        """The errata report as a complete LaTeX document."""
        return self._errata(self).latex()

    def __repr__(self) -> str:
        counts = ", ".join(f"{n} {word}" for word, n in self.counts.items() if n)
        return f"<Verdicts: {counts}>"

    def _repr_markdown_(self) -> str:
        return self.markdown()
