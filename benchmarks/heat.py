"""Time `symvar.heat` against an adaptive pair of primal and dual elements in NGSolve.

    pip install ngsolve                   # for this benchmark only
    python benchmarks/heat.py             # both, on the L-shaped body, to a bracket of 1e-8
    python benchmarks/heat.py --scaling   # symvar alone: time and peak memory against unknowns

Times are CPU seconds on one thread, with imports excluded. A `first` run is the first of its
process; for symvar it includes deriving the elements in sympy. A `later` run is the least of
several. Both sides mesh the polygon themselves and use order 4. NGSolve's dual is a stream function
added to a particular flow, the cheapest there is for a body without holes, and its marking share is
the fastest of several. Each bracket must hold the known value.
"""

import argparse
import json
import os
import subprocess
import sys
import time
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle threads would count as CPU time

import numpy as np

from symvar import AccuracyError, Body, heat

L_SHAPE = [(0, 0), (1, 0), (1, 1), (-1, 1), (-1, -1), (0, -1)]
DISSIPATION = 0.107037901343265797  # from a harmonic fit with corner terms
SHARES = (0.5, 0.7, 0.9, 0.97, 0.99)


def l_shape():
    region = {"polygon": L_SHAPE, "conductivity": 1, "source": 1}
    return Body([region], [{"along": [*L_SHAPE, L_SHAPE[0]], "temperature": 0}])


def by_symvar(tolerance):
    result = heat(l_shape(), tolerance)
    return float(result.dissipation.lower), float(result.dissipation.upper), result.unknowns


def by_ngsolve(tolerance, share):
    import ngsolve as ng
    from netgen.geom2d import SplineGeometry

    geometry = SplineGeometry()
    corners = [geometry.AppendPoint(*point) for point in L_SHAPE]
    for start, end in zip(corners, corners[1:] + corners[:1], strict=True):
        geometry.Append(["line", start, end], bc="surface")
    mesh = ng.Mesh(geometry.GenerateMesh(maxh=0.5))
    particular = ng.CF((ng.x / 2, ng.y / 2))

    def curl(u):
        return ng.CF((ng.grad(u)[1], -ng.grad(u)[0]))

    def solved(space, load):
        u, v = space.TnT()
        matrix = ng.BilinearForm(ng.grad(u) * ng.grad(v) * ng.dx, symmetric=True).Assemble().mat
        vector, field = ng.LinearForm(load(v) * ng.dx).Assemble().vec, ng.GridFunction(space)
        field.vec.data = matrix.Inverse(space.FreeDofs(), "sparsecholesky") * vector
        return field, ng.InnerProduct(field.vec, vector) / 2

    while True:
        held, free = ng.H1(mesh, order=4, dirichlet="surface"), ng.H1(mesh, order=4)
        free.FreeDofs()[0] = False
        temperature, lower = solved(held, lambda v: v)
        stream, _ = solved(free, lambda v: -particular * curl(v))
        difference = particular + curl(stream) + ng.grad(temperature)
        gaps = np.array(ng.Integrate(difference**2 / 2, mesh, order=6, element_wise=True))
        if gaps.sum() <= tolerance * lower:
            return lower, lower + gaps.sum(), held.ndof + free.ndof
        falling = np.sort(gaps)[::-1]
        least = falling[np.searchsorted(falling.cumsum(), share * gaps.sum())]
        mesh.ngmesh.Elements2D().NumPy()["refine"] = gaps >= least
        mesh.Refine()


def timed(job):
    start = time.process_time()
    lower, upper, unknowns = job()
    seconds = time.process_time() - start
    if not lower <= DISSIPATION <= upper:
        raise RuntimeError(f"[{lower}, {upper}] does not hold the known value")
    return seconds, (upper - lower) / lower, unknowns


def compare(tolerance, repeats):
    try:
        import ngsolve
    except ImportError:
        sys.exit("This comparison needs NGSolve: pip install ngsolve")
    ngsolve.SetNumThreads(1)
    ngsolve.ngsglobals.msg_level = 0
    ours = partial(by_symvar, tolerance)
    first = timed(ours)
    theirs = min((partial(by_ngsolve, tolerance, share) for share in SHARES), key=timed)
    pairs = [(timed(ours), timed(theirs)) for _ in range(repeats)]
    later, peer = map(min, zip(*pairs, strict=True))
    rows = {
        f"NGSolve {ngsolve.__version__}, marking {theirs.args[1]:.0%} of the gap": peer,
        "symvar, first run": first,
        "symvar, later runs": later,
    }
    print("| Method | Seconds | Relative width | Unknowns, both sides | Ratio |")
    print("|---|---|---|---|---|")
    for name, (seconds, width, unknowns) in rows.items():
        print(f"| {name} | {seconds:.3f} | {width:.1e} | {unknowns:,} | {seconds / peer[0]:.2f} |")


def measure(degree, limit):
    """Refine until the limit on unknowns stops it."""
    import resource

    start = time.process_time()
    try:
        result = heat(perforated(), 100.0 ** -(degree + 1), degree=degree, max_unknowns=limit)
    except AccuracyError as error:
        result = error.result
    seconds, bracket = time.process_time() - start, result.dissipation
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    width = float((bracket.upper - bracket.lower) / bracket.lower)
    print(json.dumps([result.unknowns, len(result.history), width, seconds, megabytes]))


def perforated(count=5):
    """A plate with enough square holes to have a use for a million unknowns."""

    def square(x, y, side):
        return [(x, y), (x + side, y), (x + side, y + side), (x, y + side)]

    side = 2 * count + 1
    holes = [square(x, y, 1) for x in range(1, side, 2) for y in range(1, side, 2)]
    return Body(
        [{"polygon": square(0, 0, side), "holes": holes, "conductivity": 1}],
        [{"along": [(x, 0), (x, side)], "temperature": x} for x in (0, side)],
    )


def scaling(degrees, limits):
    print("| Degree | Unknowns | Meshes | Relative width | Seconds | Peak memory (MB) |")
    print("|---|---|---|---|---|---|")
    for degree in degrees:
        for limit in limits:
            command = [sys.executable, __file__, "--measure", str(degree), str(limit)]
            output = subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout
            unknowns, meshes, width, seconds, megabytes = json.loads(output)
            print(
                f"| {degree} | {unknowns:,} | {meshes} | {width:.1e} | {seconds:.1f} "
                f"| {megabytes:,.0f} |",
                flush=True,
            )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scaling", action="store_true", help="time and memory of large runs")
    parser.add_argument("--degrees", type=int, nargs="+", default=[4], help="for --scaling")
    parser.add_argument("--limits", type=int, nargs="+", default=[110_000, 1_100_000])
    parser.add_argument("--tolerance", type=float, default=1e-8)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--measure", type=int, nargs=2, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.measure:
        measure(*arguments.measure)
    elif arguments.scaling:
        scaling(arguments.degrees, arguments.limits)
    else:
        compare(arguments.tolerance, arguments.repeats)


if __name__ == "__main__":
    main()
