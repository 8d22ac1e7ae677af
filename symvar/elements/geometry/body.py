"""A plane body as its user describes it: regions, boundaries and contacts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import sympy as sp

from symvar.core.errors import InputError, naming
from symvar.core.precision_lock import exclusive
from symvar.elements.geometry.exact_input import (
    LARGEST,
    Point,
    Values,
    approximate,
    is_list,
    place,
    to_float,
)
from symvar.notation.printing import plain
from symvar.notation.toml_files import merged_values, read_toml, with_keys

MAX_POINTS = 20_000
MAX_TABLES = 2_000
TEMPERATURE, FLUX, CONVECTION, CONTACT = "temperature", "flux", "convection", "contact"
_PLURALS = {"regions": "region", "boundaries": "boundary", "contacts": "contact"}
_SHARED = ("name", "mesh", "group")
# Unprintable to Python, yet part of Persian words and emoji.
_JOINERS = {0x200C: None, 0x200D: None}
Tables = Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Region:
    name: str
    title: str  # how messages refer to it
    rings: tuple[tuple[Point, ...], ...]  # the polygon, then its holes
    group: str | None
    conductivity: sp.ImmutableMatrix
    source: sp.Expr


@dataclass(frozen=True)
class Surface:
    """A boundary or a contact. `value` is the temperature, the flux or the ambient temperature."""

    name: str
    title: str
    along: tuple[Point, ...]
    group: str | None
    kind: str
    value: sp.Expr
    h: sp.Expr | None = None


@exclusive
@dataclass(frozen=True, init=False, repr=False)
class Body:
    """A cross-section. Each region, boundary and contact is a dict with the keys of a body file.

    >>> Body(
    ...     regions=[{"polygon": [[0, 0], [2, 0], [2, 1], [0, 1]], "conductivity": 0.8}],
    ...     boundaries=[{"along": [[0, 0], [0, 1]], "temperature": 100}],
    ... )
    <Body: 1 region, 1 boundary, 0 contacts>
    """

    _regions: tuple[Region, ...]
    _surfaces: tuple[Surface, ...]
    _mesh: Path | None
    _let: tuple[tuple[sp.Symbol, sp.Expr], ...] = field(compare=False)

    def __init__(
        self,
        regions: Tables,
        boundaries: Tables = (),
        contacts: Tables = (),
        *,
        mesh: str | os.PathLike[str] | None = None,
        let: Mapping[str, Any] | None = None,
    ) -> None:
        reader = _Reader(Values({} if let is None else let), mesh)
        read = [reader.region(*item) for item in _number_tables(regions, "region")]
        if not read:
            raise InputError("A body needs a [[region]], with a polygon and a conductivity.")
        surfaces = [reader.boundary(*item) for item in _number_tables(boundaries, "boundary")]
        surfaces += [reader.contact(*item) for item in _number_tables(contacts, "contact")]
        object.__setattr__(self, "_regions", tuple(read))
        object.__setattr__(self, "_surfaces", tuple(surfaces))
        object.__setattr__(self, "_mesh", reader.mesh_file(read, surfaces))
        object.__setattr__(self, "_let", tuple(reader.values.let.items()))

    @classmethod
    def from_file(
        cls, path: str | os.PathLike[str], *, let: Mapping[str, Any] | None = None
    ) -> "Body":
        """Read a body file. Values in `let` override those of the file."""
        if str(path).lower().endswith(".msh"):
            raise InputError(f'{path} is a mesh. Give a body file that says mesh = "{path}".')
        table = read_toml(path)
        with naming(str(path)):
            keys = ("region", "boundary", "contact", "mesh", "let", "title")
            table = with_keys(table, keys, "at the top", _PLURALS)
            body = cls(
                *(table.get(key, ()) for key in keys[:3]),
                mesh=table.get("mesh"),
                let=merged_values(table.get("let", {}), let or {}),
            )
        if body._mesh is not None:
            object.__setattr__(body, "_mesh", Path(path).absolute().parent / body._mesh)
        return body

    def __repr__(self) -> str:
        contacts = sum(surface.kind == CONTACT for surface in self._surfaces)
        counts = len(self._regions), len(self._surfaces) - contacts, contacts
        words = zip(counts, _PLURALS.items(), strict=True)
        return f"<Body: {', '.join(f'{n} {one if n == 1 else many}' for n, (many, one) in words)}>"


def _number_tables(tables: Any, kind: str) -> list[tuple[Any, str]]:
    tables = [tables] if isinstance(tables, Mapping) else tables
    if not is_list(tables):
        raise InputError(f"Write each {kind} as a table, under [[{kind}]].")
    if len(tables) > MAX_TABLES:
        raise InputError(f"There are more than {MAX_TABLES:,} tables of [[{kind}]], the limit.")
    return [(table, f"{kind} {number}") for number, table in enumerate(tables, 1)]


def _require(table: dict[str, Any], key: str, title: str) -> Any:
    if key not in table:
        raise InputError(f"{title} needs a value for {key}.")
    return table[key]


class _Reader:
    def __init__(self, values: Values, mesh: Any) -> None:
        self.values = values
        self.meshes = [] if mesh is None else [mesh]
        self.points = 0

    def _table(
        self, table: Any, keys: Sequence[str], title: str
    ) -> tuple[dict[str, Any], str, str, str | None]:
        """The table, its name, its title and its group. The first key gives its place."""
        if isinstance(table, Mapping):
            table = {str(key): value for key, value in table.items()}
        table = with_keys(table, (*keys, *_SHARED), title, {"k": "conductivity", "hole": "holes"})
        for key in ("name", "group"):
            if not isinstance(table.get(key, ""), str | int):
                raise InputError(f"{title}: the {key} must be text, in quotes.")
        group = str(table["group"]).strip() if "group" in table else None
        name = " ".join(str(table.get("name", group or "")).split())
        if len(name) > 200 or not name.translate(_JOINERS).isprintable():
            raise InputError(f"{title}: a name is at most 200 printable characters.")
        name, title = name or title, f"{title} ({name})" if name else title
        if (keys[0] in table) == (group is not None):
            raise InputError(f"{title} needs either {keys[0]}, or the group of a mesh file.")
        self.meshes += [table["mesh"]] if "mesh" in table else []
        return table, name, title, group

    def _points(self, value: Any, least: int, where: str) -> tuple[Point, ...]:
        with naming(where):
            self.points += len(value) if is_list(value) else 0
            if self.points > MAX_POINTS:
                raise InputError(f"A body has at most {MAX_POINTS:,} points. Give a mesh file.")
            points = self.values.points(value)
            if least > 2 and len(points) > 1 and points[0] == points[-1]:
                points = points[:-1]
            if len(points) < least:
                given = ", ".join(map(place, points)) or "none"
                raise InputError(f"At least {least} different points are needed; it has {given}.")
        return points

    def _formula(self, table: dict[str, Any], key: str, title: str) -> sp.Expr:
        value = _require(table, key, title)
        with naming(f"{title}, {key}"):
            return self.values.formula(value)

    def region(self, table: Any, title: str) -> Region:
        keys = ("polygon", "holes", "conductivity", "source")
        table, name, title, group = self._table(table, keys, title)
        rings, holes = [], table.get("holes", [])
        if group is None:
            rings.append(self._points(table["polygon"], 3, f"{title}, polygon"))
            if not is_list(holes):
                raise InputError(f"{title}: holes must be a list of polygons.")
            if len(holes) and is_list(holes[0]) and len(holes[0]) and not is_list(holes[0][0]):
                holes = [holes]
            rings += [self._points(h, 3, f"{title}, hole {i}") for i, h in enumerate(holes, 1)]
        elif "holes" in table:
            raise InputError(f"{title}: holes go with a polygon. Put them in the mesh.")
        given = _require(table, "conductivity", title)
        with naming(f"{title}, with a corner at {place(rings[0][0])}" if rings else title):
            conductivity = self._conductivity(given)
        source = self._formula({"source": 0} | table, "source", title)
        return Region(name, title, tuple(rings), group, conductivity, source)

    def _conductivity(self, value: Any) -> sp.ImmutableMatrix:
        value = conductivity_rows(value)
        if len(value) != 2 or not all(is_list(row) and len(row) == 2 for row in value):
            raise InputError("the conductivity is a number, [kx, ky], or [[kxx, kxy], [kxy, kyy]].")
        k = sp.ImmutableMatrix([[self.values.formula(entry) for entry in row] for row in value])
        shown = conductivity_text(k)
        skew = k[0, 1] - k[1, 0]
        if skew.free_symbols or approximate(skew):
            raise InputError(f"the conductivity {shown} is not symmetric.")
        if not k.free_symbols:
            if approximate(k[0, 0]) <= 0 or approximate(k[0, 0] * k[1, 1] - k[0, 1] ** 2) <= 0:
                raise InputError(f"the conductivity {shown} is not positive definite.")
            if min(to_float(k[0, 0]), to_float(k[1, 1] - k[0, 1] ** 2 / k[0, 0])) < 1 / LARGEST:
                raise InputError(f"the conductivity is below the limit of {1 / LARGEST:g}.")
        return k

    def _along(self, table: dict[str, Any], title: str) -> tuple[Point, ...]:
        return self._points(table["along"], 2, f"{title}, along") if "along" in table else ()

    def _conductance(self, table: dict[str, Any], title: str) -> sp.Expr:
        h = self._formula(table, "h", title)
        if not h.free_symbols and h != 0 and to_float(h) < 1 / LARGEST:
            raise InputError(f"{title}: h must be 0, or positive and at least {1 / LARGEST:g}.")
        return h

    def boundary(self, table: Any, title: str) -> Surface:
        kinds = (TEMPERATURE, FLUX, CONVECTION)
        table, name, title, group = self._table(table, ("along", *kinds), title)
        along, given = self._along(table, title), [kind for kind in kinds if kind in table]
        where = f"{title}, from {place(along[0])} to {place(along[-1])}," if along else title
        if not given:
            raise InputError(
                f"{where} needs a temperature, a flux or convection. An insulated edge has "
                "flux = 0, or no table at all."
            )
        if len(given) > 1:
            raise InputError(f"{where} has two conditions, {given[0]} and {given[1]}. Keep one.")
        if given != [CONVECTION]:
            value = self._formula(table, given[0], title)
            return Surface(name, title, along, group, given[0], value)
        if not isinstance(table[CONVECTION], dict):
            raise InputError(f"{title}: write convection = {{ h = 0.5, ambient = 100 }}.")
        film = with_keys(table[CONVECTION], ("h", "ambient"), f"{title}, convection")
        h, ambient = self._conductance(film, title), self._formula(film, "ambient", title)
        if h == 0:
            return Surface(name, title, along, group, FLUX, sp.S.Zero)
        return Surface(name, title, along, group, CONVECTION, ambient, h)

    def contact(self, table: Any, title: str) -> Surface:
        table, name, title, group = self._table(table, ("along", "h"), title)
        h = self._conductance(table, title)
        return Surface(name, title, self._along(table, title), group, CONTACT, sp.S.Zero, h)

    def mesh_file(self, regions: list[Region], surfaces: list[Surface]) -> Path | None:
        if not all(isinstance(m, str | os.PathLike) and "\0" not in str(m) for m in self.meshes):
            raise InputError('mesh must be the name of a file, as in mesh = "part.msh".')
        files = sorted({Path(mesh) for mesh in self.meshes})
        if len(files) > 1:
            raise InputError(f"A body has one mesh file, not both {files[0]} and {files[1]}.")
        items: list[Region | Surface] = [*regions, *surfaces]
        for item in items:
            if item.group is not None and not files:
                raise InputError(f'{item.title} names a group, so it needs mesh = "part.msh".')
            if files and isinstance(item, Region) and item.group is None:
                raise InputError(f"{item.title} is a polygon. With a mesh file it needs a group.")
        return files[0] if files else None


def conductivity_rows(value: Any) -> Any:
    """The rows of a conductivity that is given as a number, as [kx, ky] or as a matrix."""
    value = value.tolist() if isinstance(value, sp.MatrixBase) else value
    if not is_list(value):
        value = [value, value]
    is_diagonal = len(value) == 2 and not any(map(is_list, value))
    return [[value[0], 0], [0, value[1]]] if is_diagonal else value


def conductivity_text(k: sp.ImmutableMatrix) -> str:
    """A conductivity in the shortest form in which it could be typed."""
    if k[0, 1] != 0 or k[1, 0] != 0:
        return "[[{}, {}], [{}, {}]]".format(*map(plain, k))
    return plain(k[0, 0]) if k[0, 0] == k[1, 1] else f"[{plain(k[0, 0])}, {plain(k[1, 1])}]"
