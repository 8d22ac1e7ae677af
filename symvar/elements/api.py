"""`heat`: from a body to its bracket, its flows and its temperatures."""

import numbers
import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from symvar.core.errors import AccuracyError, InputError, UnsupportedError, naming
from symvar.core.precision_lock import exclusive
from symvar.elements.bounds.adaptive_refinement import Refiner
from symvar.elements.data.layout import lay_out
from symvar.elements.data.varying_coefficients import prove_positive
from symvar.elements.geometry import exact_input as values
from symvar.elements.geometry.body import Body
from symvar.elements.geometry.exact_input import Point
from symvar.elements.geometry.mesh import Mesh, refine
from symvar.elements.results import flows_and_temperatures as readings
from symvar.elements.results.heat_result import HeatResult
from symvar.elements.results.summary import summarise
from symvar.elements.spaces.grid import degrees_for

__all__ = ["Body", "HeatResult", "heat"]

MAX_DEGREE = 8
MAX_PLACES = 1000
_SAMPLING = 600  # empirical: how many elements first sample a formula
_JUMPS = "Where a formula jumps, end a region or a boundary there."
_PRINTING = 0.999  # leaves room in the tolerance for rounding the bounds outward


@exclusive
def heat(
    body: Body | str | os.PathLike[str],
    tolerance: Any = 1e-6,
    *,
    degree: int = 4,
    at: Sequence[Any] = (),
    max_unknowns: int = 2_000_000,
) -> HeatResult:
    """Bracket the dissipation of a body, or of a body file, by dual finite elements.

    The mesh is refined until (upper - lower) / lower is within `tolerance`. Temperatures have the
    given degree, and heat flows one less. `at` lists points (x, y) whose temperatures are wanted.
    If the tolerance is out of reach, AccuracyError holds the bracket that was reached.
    """
    if isinstance(body, str | os.PathLike):
        body = Body.from_file(body)
    if not isinstance(body, Body):
        raise InputError(f"heat needs a Body or the name of a body file, not {body!r:.60}.")
    reader = values.Values({str(name): value for name, value in body._let})
    tolerance, points = _read_tolerance(reader, tolerance), _read_points(reader, at)
    degree = read_whole(degree, 1, MAX_DEGREE, "The degree of the temperature")
    limit = read_whole(max_unknowns, 1, 10**9, "The limit on unknowns")

    layout = lay_out(body)
    layout, mesh = prove_positive(layout, layout.mesh)
    mesh = readings.refine_near(
        layout, _refine_for_sampling(mesh) if layout.sampled_data() else mesh, points
    )
    if (least := len(mesh) * (degree**2 + 3 * degree) // 2) > limit:
        raise UnsupportedError(
            f"The first mesh has {len(mesh):,} elements, and so about {least:,} unknowns: more "
            f"than the limit of {limit:,}. Lower the degree, or raise the limit on unknowns."
        )
    refiner = Refiner(layout, mesh, degrees_for(layout, degree, degree - 1), limit)
    goal = _PRINTING * tolerance / (4 if layout.sampled_data() else 1)
    while True:
        obstacle = refiner.narrow(goal)
        result, width = summarise(refiner, points, tolerance)
        if width <= tolerance:
            return result
        if obstacle:
            word = "relative width" if result.status == "bounded" else "estimated relative error"
            reached = (
                f"The {word} is {width:.2g}, not" if width < 1e3 else "The bounds are not within"
            )
            hint = "" if result.status == "bounded" else f" {_JUMPS}"
            raise AccuracyError(f"{reached} {tolerance:g}: {obstacle}.{hint}", result)
        # Two resolutions disagree although the models agree, so the data need a finer mesh.
        step = refiner.history[-1]
        if step.upper == step.lower:
            raise AccuracyError("The data vary too sharply to be sampled.", result)
        goal = (step.upper - step.lower) / step.upper / 10


def read_whole(value: Any, least: int, most: int, name: str) -> int:
    """`value` as an int from `least` to `most`. Raises InputError, using `name`, if not."""
    is_whole = isinstance(value, numbers.Integral) and not isinstance(value, bool)
    if not (is_whole and least <= value <= most):
        raise InputError(f"{name} is a whole number from {least} to {most:,}, not {value!r:.40}.")
    return int(value)


def _read_tolerance(reader: values.Values, value: Any) -> float:
    with naming("The tolerance"):
        tolerance = values.to_float(reader.constant(value))
    if not 0 < tolerance <= 1:
        raise InputError(f"The tolerance is a relative width above 0 and at most 1, not {value}.")
    return tolerance


def _read_points(reader: values.Values, at: Any) -> list[Point]:
    if isinstance(at, str):
        at = [at]
    if not values.is_list(at) or len(at) > MAX_PLACES:
        raise InputError(f"at is a list of at most {MAX_PLACES:,} points, as in [(0, 1)].")
    if len(at) == 2 and not any(values.is_list(z) or "," in str(z) for z in at):
        if all(isinstance(z, str) for z in at):
            raise InputError(f"A point is written X,Y, as in 0.5,2, not {at[0]:.40}.")
        at = [at]
    with naming("at"):
        return [reader.point(values.split_point(p) if isinstance(p, str) else p) for p in at]


def _refine_for_sampling(mesh: Mesh) -> Mesh:
    areas = mesh.determinants()
    return refine(mesh, np.ceil(np.log2(_SAMPLING * areas / areas.sum())).clip(0).astype(int))
