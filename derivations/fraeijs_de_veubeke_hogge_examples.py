"""The numerical examples that fraeijs_de_veubeke_hogge.py runs: Table V, and the stand-ins."""

from itertools import pairwise

import numpy as np
import sympy as sp

import symvar
from symvar import Body, Claim, dual_elements

ANGLES = [0, *range(10, 180, 20), 180]
OUTSIDE, INSIDE = [25, 24, 22, 18, 12, 10, 9, 9, 9, 9], 55  # Table IV
RADII = [sp.Rational(1, n) for n in (24, 16, 12)]


def region(polygon, conductivity=1, source=0):
    return {"polygon": polygon, "conductivity": conductivity, "source": source}


def box(x0, y0, x1, y1):
    return [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]


def held(temperature, *points):
    return {"along": points, "temperature": temperature}


def cooled(h, ambient, *points):
    return {"along": points, "convection": {"h": h, "ambient": ambient}}


def assembled(matrices, points, triangles, films):
    """The dissipation by 54 and 55. `films` has h and the ambient temperature of outer edges."""
    number, K = {}, np.zeros((6 * len(triangles),) * 2)
    for triangle in triangles:
        edges = list(pairwise([*triangle, triangle[0]]))
        lengths = [np.linalg.norm(points[i] - points[j]) for i, j in edges]
        h = [films.get(tuple(sorted(edge)), [np.inf])[0] for edge in edges]
        B, R = matrices(points[list(triangle)], np.multiply(h, lengths))
        own = [number.setdefault(end, len(number)) for edge in edges for end in (edge, edge[::-1])]
        K[np.ix_(own, own)] -= B @ np.linalg.solve(R, B.T)
    given = {number[end]: T for edge, (_, T) in films.items() for end in (edge, edge[::-1])}
    t, free = np.zeros(len(K)), [i for i in number.values() if i not in given]
    t[list(given)] = list(given.values())
    t[free] = np.linalg.solve(K[np.ix_(free, free)], -K[free] @ t)
    return float(-t @ K @ t / 2)


def tube(derived, misprinted):
    """Example 4. The radii and the mesh are inferred from Table IV and the counts of unknowns.

    Each argument gives the linear element's B and R + Rc from its corners and each edge's h L.
    """
    turns = np.exp(1j * np.radians(ANGLES))
    points = np.array([(z.real, z.imag) for z in np.outer(turns, np.array(RADII, float)).ravel()])
    cells = [3 * i + j for i in range(len(OUTSIDE)) for j in (0, 1)]
    triangles = [t for n in cells for t in ((n, n + 1, n + 4), (n, n + 4, n + 3))]
    films = {(3 * i, 3 * i + 3): (INSIDE, 370) for i in range(len(OUTSIDE))}
    films |= {(3 * i + 2, 3 * i + 5): (h, 70) for i, h in enumerate(OUTSIDE)}
    body = Body(
        [region([*points[2::3], *points[-3::-3]])],
        [cooled(*film, *points[list(edge)]) for edge, film in films.items()],
    )
    low, high = (dual_elements.solve_on_mesh(body, points, triangles, n + 1, n) for n in (0, 1))
    table = {
        "linear temperature": (2e-4 * low.temperature_model, "13.970"),
        "parabolic temperature": (2e-4 * high.temperature_model, "13.875"),
        "linear heat flow": (2e-4 * high.heat_flow_model, "13.871"),
        "constant heat flow": (2e-4 * low.heat_flow_model, "13.677"),
    }
    print(f"{'2e-4 E':<22} {'computed':>10} {'Table V':>8}")
    for model, (value, printed) in table.items():
        print(f"{model:<22} {value:>10.6f} {printed:>8}")

    by_matrices = [
        2e-4 * assembled(matrices, points, triangles, films) for matrices in (derived, misprinted)
    ]
    print(f"\nAssembled from K, the linear heat flow gives {by_matrices[0]:.6f},")
    print(f"and with R54 as printed {by_matrices[1]:.6f}.")
    claims = [Claim(f"Table V, {model}", value=v, printed=p) for model, (v, p) in table.items()]
    return body, {model: value for model, (value, _) in table.items()}, by_matrices, claims


def brackets(polygonal_tube):
    # In log(24 r) and the angle, the round tube is a rectangle with each h times its radius.
    wall, arcs = sp.log(2), pairwise(sp.pi * angle / 180 for angle in ANGLES)
    outside = [
        cooled(h * RADII[2], 70, (wall, a), (wall, b))
        for h, (a, b) in zip(OUTSIDE, arcs, strict=True)
    ]
    unit, ell = box(0, 0, 1, 1), [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
    bodies = {
        "wall (stand-in for Example 1)": Body(
            [region(box(a, 0, b, 4), k) for a, b, k in ((0, 2, 0.8), (2, 5, 0.1), (5, 6, 0.4))],
            [held(1000, (0, 0), (0, 4)), cooled(0.5, 100, (6, 0), (6, 4))],
            [{"along": [(2, 0), (2, 4)], "h": 0.25}],
        ),
        "blade (stand-in for Example 2)": Body(
            [region(box(0, 0, 6, 1), 0.25)],
            [held(400, (0, 0), (0, 1)), cooled(0.05, 900, (0, 1), (6, 1))],
        ),
        "slab (stand-in for Example 3)": Body(
            [region(box(0, 0, 10, 3), 0.8), region(box(0, 3, 10, 6), 0.4)],
            [
                held(1000, (0, 0), (4, 0)),
                cooled(0.5, 100, (10, 0), (10, 6)),
                cooled(0.9, 100, (10, 6), (0, 6)),
            ],
        ),
        "tube, as the polygon": polygonal_tube,
        "tube, round": Body(
            [region(box(0, 0, wall, sp.pi))],
            [cooled(INSIDE * RADII[0], 370, (0, 0), (0, sp.pi)), *outside],
        ),
        "square with a source": Body([region(unit, source=1)], [held(0, *unit, unit[0])]),
        "L with a source": Body([region(ell, source=1)], [held(0, *ell, ell[0])]),
        "checkerboard of 1 and 4": Body(
            [region(box(i, j, i + 1, j + 1), 1 if i == j else 4) for i in (0, 1) for j in (0, 1)],
            [held(1, (0, 0), (0, 2)), held(0, (2, 0), (2, 2))],
        ),
    }
    results = {name: symvar.heat(body, 1e-6) for name, body in bodies.items()}
    print(f"{'':<31} {'dissipation':>16} {'heat flow':>16}  status")
    for name, result in results.items():
        flow = result.heat_flow or ""
        print(f"{name:<31} {result.dissipation!s:>16} {flow!s:>16}  {result.status}")
    polygon, circle = (2e-4 * float(results[name].dissipation.value) for name in list(bodies)[3:5])
    print(
        f"\nIn the units of Table V the polygon has {polygon:.4f} and the round tube {circle:.4f}."
    )
    return results
