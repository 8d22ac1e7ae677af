import numpy as np
import pytest
import sympy as sp
from hypothesis import given, settings
from hypothesis import strategies as st

from symvar import Body, heat

x, y, s = sp.symbols("x y s")
seeds = st.integers(0, 2**32)


def star(random):
    """An anticlockwise polygon that the origin sees whole."""
    count = int(random.integers(4, 9))
    angles = 2 * np.pi * (np.arange(count) + random.uniform(0, 0.7, count)) / count
    radii = random.uniform(10, 30, count)
    return [
        [sp.Rational(round(r * f(a)), 10) for f in (np.cos, np.sin)]
        for r, a in zip(radii, angles, strict=True)
    ]


def tensor(random):
    a, b, c = (int(n) for n in random.integers(1, 4, 3))
    return sp.Matrix([[a * a, a * (b - 2)], [a * (b - 2), (b - 2) ** 2 + c * c]])


def polynomial(random, degree):
    powers = [(i, j) for i in range(degree + 1) for j in range(degree + 1 - i)]
    return sum(int(random.integers(-3, 4)) * x**i * y**j for i, j in powers)


def random_body(t, random):
    """Sectors of different materials round a cross point or a hole."""
    outer = star(random)
    inner = [[z / 3 for z in p] for p in outer] if random.random() < 0.5 else None
    regions, boundaries, contacts = [], [], []
    for i, (a, b) in enumerate(zip(outer, outer[1:] + outer[:1], strict=True)):
        core = [inner[(i + 1) % len(outer)], inner[i]] if inner else [[0, 0]]
        k = tensor(random) * sp.Integer(3) ** int(random.integers(-1, 2))
        regions.append(t.region([a, b, *core], k, source=polynomial(random, 1)))
        half = [a, [(p + q) / 2 for p, q in zip(a, b, strict=True)]]
        kinds = [
            t.dirichlet(half, polynomial(random, 2)),
            t.robin(half, 10.0 ** int(random.integers(-2, 3)), polynomial(random, 1)),
            t.neumann([a, b], polynomial(random, 2)),
        ]
        boundaries.append(kinds[random.integers(3 if 0 < i < len(outer) - 1 else 2)])
        if random.random() < 0.3:
            contacts.append({"along": [a, core[-1]], "h": int(random.integers(1, 9))})
    made = sum(integral(region["source"], region["polygon"]) for region in regions)
    return Body(regions, boundaries, contacts), made


def on_edge(f, a, b):
    along = sp.sympify(f).xreplace({x: a[0] + (b[0] - a[0]) * s, y: a[1] + (b[1] - a[1]) * s})
    return sp.Poly(along, s).integrate().eval(1)


def integral(f, polygon):
    """By Green's theorem."""
    primitive = sp.Poly(f, x, y).integrate(x).as_expr()
    edges = zip(polygon, polygon[1:] + polygon[:1], strict=True)
    return sum(on_edge(primitive, a, b) * (b[1] - a[1]) for a, b in edges)


def overlap(a, b):
    return max(a.lower, b.lower) <= min(a.upper, b.upper)


@settings(max_examples=6)
@given(seed=seeds)
def test_brackets_are_ordered_overlap_and_balance_the_heat(t, seed):
    body, made = random_body(t, np.random.default_rng(seed))
    coarse, fine = heat(body, 0.3, degree=1), heat(body, 1e-3, degree=3)
    steps = [*coarse.history, *fine.history]
    assert max(step.lower for step in steps) <= min(step.upper for step in steps)
    for result in (coarse, fine):
        flows = result.flows.values()
        assert sum(f.lower for f in flows) <= float(made) <= sum(f.upper for f in flows)
    assert all(overlap(coarse.flows[name], flow) for name, flow in fine.flows.items())


@settings(max_examples=3)
@given(seed=seeds, degree=st.integers(1, 4))
def test_a_manufactured_solution_is_bracketed(t, seed, degree):
    random = np.random.default_rng(seed)
    polygon, k, T = star(random), tensor(random), polynomial(random, 4) + x**5
    q = (-k * sp.Matrix([T.diff(x), T.diff(y)])).expand()
    twice, boundaries, flows = integral((q.T * k.inv() * q)[0], polygon), [], []
    for i, (a, b) in enumerate(zip(polygon, polygon[1:] + polygon[:1], strict=True)):
        length = sp.sqrt((b[0] - a[0]) ** 2 + (b[1] - a[1]) ** 2)
        out = q[0] * (b[1] - a[1]) + q[1] * (a[0] - b[0])
        kind = random.integers(1, 3) if i else 0
        kinds = (
            t.dirichlet([a, b], T),
            t.neumann([a, b], out / length),
            t.robin([a, b], 2, T - out / length / 2),
        )
        boundaries.append(kinds[kind])
        flows.append(on_edge(out, a, b))
        twice += on_edge(out**2, a, b) / length / 2 if kind == 2 else 0
    region = t.region(polygon, k, source=q[0].diff(x) + q[1].diff(y))
    tolerance = 10.0**-degree
    result = heat(Body([region], boundaries), tolerance, degree=degree, at=[(0.1, 0.2)])
    assert float(twice / 2) in result.dissipation
    assert all(truth in found for truth, found in zip(flows, result.flows.values(), strict=True))
    found, truth = result.values[0].temperature, float(T.subs({x: 0.1, y: 0.2}))
    if float(found) and not np.isnan(float(found)):
        assert float(found) == pytest.approx(truth, rel=10.0 ** (1 - found.digits))
