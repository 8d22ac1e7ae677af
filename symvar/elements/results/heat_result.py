"""What `heat` returns."""

import os
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import sympy as sp

from symvar.core.errors import InputError
from symvar.core.number import Number
from symvar.elements.bounds.adaptive_refinement import Step
from symvar.elements.geometry.body import Body
from symvar.elements.results import vtk_files
from symvar.elements.results.fields import Fields, locate
from symvar.report.document import Reported

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Reading(NamedTuple):
    """The temperature at a point. On a contact, each side has a reading of its own."""

    at: tuple[sp.Expr, sp.Expr]
    region: str
    temperature: Number


@dataclass(frozen=True, eq=False, repr=False)
class HeatResult(Reported):
    """The dissipation and the heat flows of a body, for each unit of its depth.

    `status` grades `dissipation` and `heat_flow`. Any other number is bounded if it has a `lower`
    and an `upper`, and otherwise estimated. `heat_flow` is None unless two reservoirs alone drive
    the heat. `history` has the unknowns and the two bounds of each mesh.
    """

    body: Body
    status: str
    dissipation: Number
    heat_flow: Number | None
    values: tuple[Reading, ...]
    unknowns: int
    degree: int
    history: tuple[Step, ...]
    notes: tuple[str, ...]
    _flows: tuple[tuple[str, Number], ...]
    _loadings: tuple[bool, bool]  # whether there are temperatures, and heat
    _fields: Fields
    _draw: Callable[["HeatResult"], "Figure"]

    @property
    def flows(self) -> dict[str, Number]:
        """The heat that leaves through the boundaries of each name."""
        return dict(self._flows)

    def temperature(self, x: Any, y: Any) -> np.ndarray:
        """The temperature model's values at arrays of points: floats with no grade, NaN outside."""
        try:
            points = np.stack(np.broadcast_arrays(x, y), axis=-1).astype(float)
        except (TypeError, ValueError):
            raise InputError("x and y must be numbers, or arrays of one shape.") from None
        flat = points.reshape(-1, 2) - self._fields.origin
        values, finite = np.full(len(flat), np.nan), np.flatnonzero(np.isfinite(flat).all(axis=1))
        hits = locate(self._fields.mesh, flat[finite])
        hits = hits.first_of_each(hits.points)
        values[finite[hits.points]] = self._fields.temperatures(hits)
        return values.reshape(points.shape[:-1])[()]

    def plot(self) -> "Figure":
        """The mesh, isotherms with heat-flow arrows, the error map and the closing bracket."""
        return self._draw(self)

    def write_vtk(self, path: str | os.PathLike[str]) -> None:
        """Write the fields for ParaView, as .vtu or .vtk."""
        vtk_files.write(path, self._fields)

    def __repr__(self) -> str:
        return f"<HeatResult {self.status}: dissipation {self.dissipation}>"

    def _repr_markdown_(self) -> str:
        return self._report(self).markdown()
