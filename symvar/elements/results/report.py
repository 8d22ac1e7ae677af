"""The report of `heat`."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import sympy as sp

from symvar.core import number
from symvar.core.number import Number
from symvar.elements.geometry.body import CONTACT, CONVECTION, Region, Surface
from symvar.elements.geometry.exact_input import Point, place, to_float
from symvar.elements.results.graded_numbers import grade
from symvar.elements.results.heat_result import HeatResult
from symvar.report.blocks import Block, Bullets, Inline, Prose, Section, Table, figure, plain
from symvar.report.document import Document

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_ROWS = 30  # of regions or boundaries that are echoed
_SIDES = {
    (True, False): "The temperature model gives the upper bound, the heat-flow model the lower.",
    (False, True): "The heat-flow model gives the upper bound, the temperature model the lower.",
    (True, True): "Temperatures and given heat were bracketed apart; their dissipations add.",
    (False, False): "Nothing drives any heat.",
}


def document(result: HeatResult) -> Document:
    sections = [Section("Body", _body(result)), Section("Result", _totals(result))]
    if result.flows:
        rows = [[name, *_number_cells(flow)] for name, flow in result.flows.items()]
        table = Table(["boundary", "outflow", "lower", "upper", "status"], rows)
        sections.append(Section("Heat out through each boundary", [table]))
    if result.values:
        rows = [
            [_point(v.at), v.region, v.temperature, grade(v.temperature)] for v in result.values
        ]
        table = Table(["at", "in", "temperature", "status"], rows)
        sections.append(Section("Temperatures", [table]))
    if result.notes:
        sections.append(Section("Notes", [Bullets(result.notes)]))
    return Document("Heat conduction by dual finite elements", sections)


def _value(value: sp.Expr) -> Inline:
    """A decimal as it was typed, and anything else as a formula."""
    decimal = number.terminating(value.p, value.q) if value.is_Rational else None
    return figure(decimal) if decimal else value


def _point(point: Point) -> Inline:
    is_short = all(len(plain(_value(z))) < 13 for z in point)
    return ("(", _value(point[0]), ", ", _value(point[1]), ")") if is_short else place(point)


def _conductivity(k: sp.Matrix) -> Inline:
    a, b, _, d = map(_value, k)
    if k[0, 1] != 0:
        return "[[", a, ", ", b, "], [", b, ", ", d, "]]"
    return a if a == d else ("[", a, ", ", d, "]")


def _shape(region: Region) -> str:
    if region.group is not None:
        return f"group {region.group}"
    holes = len(region.rings) - 1
    return f"{len(region.rings[0])} corners" + f", {holes} hole{'s' * (holes > 1)}" * (holes > 0)


def _route(surface: Surface) -> Inline:
    if surface.group is not None:
        return f"group {surface.group}"
    first, *between, last = surface.along
    steps = f" in {len(between) + 1} pieces" if between else ""
    return _point(first), " to ", _point(last), steps


def _condition(surface: Surface) -> Inline:
    if surface.kind == CONTACT:
        return "contact, h = ", _value(surface.h)
    if surface.kind == CONVECTION:
        return "convection, h = ", _value(surface.h), ", ambient ", _value(surface.value)
    return f"{surface.kind} ".replace("flux", "outward flux"), _value(surface.value)


def _body(result: HeatResult) -> list[Block]:
    body = result.body
    regions = [
        [r.name, _shape(r), _conductivity(r.conductivity), _value(r.source)]
        for r in body._regions[:_ROWS]
    ]
    blocks: list[Block] = [Table(["region", "shape", "conductivity", "source"], regions)]
    if body._surfaces:
        rows = [[s.name, _route(s), _condition(s)] for s in body._surfaces[:_ROWS]]
        blocks.append(Table(["edge", "along", "condition"], rows))
    hidden = sum(max(len(items) - _ROWS, 0) for items in (body._regions, body._surfaces))
    more = f"{hidden:,} more rows are not shown. " if hidden else ""
    return [*blocks, Prose(f"{more}Any other outer edge is insulated.")]


def _number_cells(value: Number) -> list[Inline]:
    ends = number.as_json(value)
    bounds = [figure(end) if (end := ends[key]) else "none" for key in ("lower", "upper")]
    return [value, *bounds, grade(value)]


def _width(value: Number) -> float | None:
    if value.lower is None or value.upper is None or (value.upper and not value.lower):
        return None
    return float((value.upper - value.lower) / value.lower) if value.upper else 0.0


def _totals(result: HeatResult) -> list[Block]:
    totals = {"dissipation": result.dissipation, "heat flow": result.heat_flow}
    rows = [[name, *_number_cells(value)] for name, value in totals.items() if value is not None]
    blocks: list[Block] = [Table(["quantity", "value", "lower", "upper", "status"], rows)]
    if result.status == "bounded":
        width = _width(result.dissipation)
        blocks.append(
            Prose(
                f"The relative width is {width:.2g}. " if width else "",
                _SIDES[result._loadings],
                " The bounds hold for the polygon as given, and were evaluated in floating point.",
            )
        )
    else:
        blocks.append(Prose("There is no bound. The digits shown agree between two resolutions."))
    meshes = len(result.history)
    blocks.append(
        Prose(
            f"Temperatures of degree {result.degree} and heat flows of degree {result.degree - 1} "
            f"on {len(result._fields.mesh):,} triangles: {result.unknowns:,} unknowns, after "
            f"{meshes} mesh{'es' * (meshes > 1)}. Every flow is for a unit of depth."
        )
    )
    return blocks


def as_json(result: HeatResult) -> dict[str, Any]:
    flow = result.heat_flow
    return {
        "status": result.status,
        "dissipation": number.as_json(result.dissipation),
        "heat_flow": None if flow is None else number.as_json(flow),
        "unknowns": result.unknowns,
        "elements": len(result._fields.mesh),
        "degree": result.degree,
        "boundaries": [
            {"name": name, "status": grade(value), "outflow": number.as_json(value)}
            for name, value in result.flows.items()
        ],
        "values": [
            {
                "at": [plain(_value(z)) for z in value.at],
                "region": value.region,
                "status": grade(value.temperature),
                "temperature": number.as_json(value.temperature),
            }
            for value in result.values
        ],
        "notes": list(result.notes),
    }


def rows(result: HeatResult) -> Iterator[Sequence[str | None]]:
    def row(quantity: str, name: str, value: Number, at: Sequence[Any] = ()) -> list[str | None]:
        where = [repr(to_float(z)) for z in at] or ["", ""]
        return [quantity, name, *where, grade(value), *number.as_json(value).values()]

    yield "quantity", "name", "x", "y", "status", "value", "lower", "upper"
    yield row("dissipation", "", result.dissipation)
    if result.heat_flow is not None:
        yield row("heat_flow", "", result.heat_flow)
    yield from (row("outflow", name, value) for name, value in result.flows.items())
    yield from (row("temperature", v.region, v.temperature, v.at) for v in result.values)


def draw(result: HeatResult) -> "Figure":
    from symvar.elements.results.plots import body_figure  # matplotlib is slow to import

    return body_figure(result)
