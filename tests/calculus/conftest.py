"""The value of a functional at given functions, by Gauss rules and with none of symvar's code."""

import numpy as np
import pytest
import sympy as sp

NODES, WEIGHTS = np.polynomial.legendre.leggauss(20)


def box(*spans):
    grids = np.meshgrid(*(a + (b - a) * (1 + NODES) / 2 for a, b in spans))
    weights = np.meshgrid(*((b - a) * WEIGHTS / 2 for a, b in spans))
    return grids, np.prod(weights, axis=0)


def ball(region, part):
    """The unit disc or ball, with its boundary cut into equal sectors."""
    radius, size, width = 1, len(region.variables), 2 * np.pi / len(region.boundary)
    if part == region.name:
        (radius, *angles), weights = box((0, 1), (0, 2 * np.pi), *[(0, np.pi)] * (size - 2))
        weights = weights * radius ** (size - 1)
    else:
        start = width * region.boundary.index(part)
        angles, weights = box((start, start + width), *[(0, np.pi)] * (size - 2))
    normal = [np.cos(angles[0]), np.sin(angles[0])]
    if size == 3:
        normal = [*(n * np.sin(angles[1]) for n in normal), np.cos(angles[1])]
        weights = weights * np.sin(angles[1])
    return [*region.variables, *region.normal], [*(radius * n for n in normal), *normal], weights


def integrated(integral):
    if isinstance(integral, sp.Integral):
        symbols = integral.variables
        grids, weights = box(*((float(a), float(b)) for _, a, b in integral.limits))
    else:
        symbols, grids, weights = ball(integral.args[1], integral.args[2].name)
    return sp.Float(np.sum(weights * sp.lambdify(symbols, integral.function, "numpy")(*grids)))


def substituted(expr, functions):
    for field, formula in functions.items():
        expr = expr.replace(field.func, sp.Lambda(field.args, formula))
    return expr.replace(lambda e: isinstance(e, sp.Derivative | sp.Subs), lambda e: e.doit())


@pytest.fixture(scope="session")
def put():
    return substituted


@pytest.fixture(scope="session")
def value():
    def at(expr, functions):
        return float(
            substituted(expr, functions).replace(lambda e: hasattr(e, "function"), integrated)
        )

    return at
