"""Where a term of a functional lives: a point, a box or one of its faces, or a named region."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.symbol import Str
from sympy.logic.boolalg import Boolean

from symvar.core.errors import InputError
from symvar.core.precision_lock import exclusive
from symvar.notation.formulas.parse import read_name


@exclusive
class Region(sp.Basic):
    """A bounded region of any shape, whose boundary is divided into named parts.

    `Region("D", "x y", boundary=["S_1", "S_2"])`. The outward normal is n_x, n_y and so on.
    """

    def __new__(cls, name: Any, variables: Any, boundary: Any = ("S",)) -> "Region":
        axes = [v if isinstance(v, sp.Symbol) else sp.Symbol(_name(v)) for v in _words(variables)]
        inside, parts = _name(name), [_name(part) for part in _words(boundary)]
        names = [inside, *parts, *map(str, axes)]
        if not axes or not parts or len(set(names)) < len(names):
            raise InputError("a region needs variables and boundary parts, each with its own name")
        return sp.Basic.__new__(cls, Str(inside), sp.Tuple(*axes), sp.Tuple(*map(Str, parts)))

    @property
    def name(self) -> str:
        return self.args[0].name

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        return self.args[1].args

    @property
    def boundary(self) -> tuple[str, ...]:
        return tuple(part.name for part in self.args[2])

    @property
    def normal(self) -> tuple[sp.Symbol, ...]:
        return tuple(sp.Symbol(f"n_{x.name}") for x in self.variables)

    def integral(self, density: sp.Expr, part: str | None = None) -> sp.Expr:
        """The integral of a sympy expression over the region, or over a part of its boundary."""
        return Place(region=self, part=self._known(part or self.name)).integral(density)

    def on(self, part: str, relation: sp.Basic) -> "On":
        """A sympy relation that is to hold on one part of the boundary."""
        return On(relation, Str(self._known(part)))

    def _known(self, part: str) -> str:
        if (name := _name(part)) not in (self.name, *self.boundary):
            raise InputError(f"{part} is none of {', '.join((self.name, *self.boundary))}")
        return name

    def _sympystr(self, printer: Any) -> str:
        return f"Region({self.name!r}, {' '.join(map(str, self.variables))!r}, {self.boundary})"


def _words(given: Any) -> Iterable[Any]:
    if isinstance(given, str):
        return given.replace(",", " ").split()
    return given if isinstance(given, Iterable) else [given]


def _name(given: Any) -> str:
    return read_name(given.name if isinstance(given, Str | sp.Symbol) else given)


class Over(sp.Expr):
    """The integral of `function` over a region or over one part of its boundary."""

    is_commutative = True
    is_number = False

    @property
    def function(self) -> sp.Expr:
        return self.args[0]

    @property
    def free_symbols(self) -> set[sp.Basic]:
        return self.function.free_symbols - {*self.args[1].variables, *self.args[1].normal}

    def _eval_derivative(self, symbol: sp.Symbol) -> sp.Expr:
        free = symbol in self.free_symbols
        return Place.of(self).integral(self.function.diff(symbol) if free else sp.S.Zero)

    def _sympystr(self, printer: Any) -> str:
        return f"integral({printer._print(self.function)}, {self.args[2].name})"

    def _latex(self, printer: Any) -> str:
        inside, part = printer._print(self.function), printer._print(sp.Symbol(self.args[2].name))
        return rf"\int_{{{part}}} " + (
            rf"\left({inside}\right)" if self.function.is_Add else inside
        )

    _symvar_plain, _symvar_latex = _sympystr, _latex


@exclusive
class On(Boolean):
    """A relation that holds on one named part of a region."""

    @property
    def relation(self) -> sp.Basic:
        return self.args[0]

    @property
    def part(self) -> str:
        return self.args[1].name

    def _sympystr(self, printer: Any) -> str:
        return f"{printer._print(self.relation)} on {self.part}"

    def _latex(self, printer: Any) -> str:
        part = printer._print(sp.Symbol(self.part))
        return rf"{printer._print(self.relation)} \text{{ on }} {part}"

    _symvar_plain, _symvar_latex = _sympystr, _latex


@dataclass(frozen=True)
class Place:
    """The `limits` of an integral, or a `part` of a region. With neither, it is a point."""

    limits: tuple[tuple[sp.Symbol, sp.Expr, sp.Expr], ...] = ()
    region: Region | None = None
    part: str = ""

    @staticmethod
    def of(integral: sp.Expr) -> "Place":
        if isinstance(integral, Over):
            return Place(region=integral.args[1], part=integral.args[2].name)
        return Place(tuple(sorted(map(tuple, integral.limits), key=lambda each: each[0].name)))

    @property
    def variables(self) -> tuple[sp.Symbol, ...]:
        """Those along which one may integrate by parts here."""
        if self.region is None:
            return tuple(limit[0] for limit in self.limits)
        return self.region.variables if self.part == self.region.name else ()

    def integral(self, density: sp.Expr) -> sp.Expr:
        density = sp.sympify(density, strict=True)
        if density == 0:
            return density
        if self.region is not None:
            return Over(density, self.region, Str(self.part))
        return sp.Integral(density, *self.limits) if self.limits else density

    def holding(self, relation: sp.Basic) -> sp.Basic:
        """`relation`, marked as holding here if that is a named part of a boundary."""
        if self.region is None or self.part == self.region.name:
            return relation
        return On(relation, Str(self.part))


POINT = Place()
