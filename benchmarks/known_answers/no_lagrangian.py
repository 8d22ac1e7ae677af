"""Equations of orders 1 to 5 in up to three unknowns, coupled with no regard for symmetry.

Each is L u = g + source on [0, 1]. With its conditions, the inverse of L bounds u and the
derivatives in g by the right side, and g has a Lipschitz constant below 1. By the contraction
principle the manufactured solution is the only one.
"""

import sympy as sp
from sympy import Rational as R

from known_answers.case import Case, Known, fraction, typed, x
from known_answers.small_problems import condition_on, equation_for, polynomial

_ORDERS = [(1,), (1,), (2,), (3,), (3,), (4,), (5,), (1, 1), (1, 1), (2, 1), (3, 2), (1, 1, 1)]
_ORDERS += [(2, 1, 1)]


def _orders(random):
    return dict(zip("yzw", random.choice(_ORDERS), strict=False))


def _derivative(name, order):
    return sp.Function(name)(x).diff(x, order)


def _equations(random, orders, exact, leading, highest=4):
    """`leading(name, order)` is L, and g holds no derivative above `highest`."""
    names = list(orders)
    for name, other in zip(names, names[1:] + names[:1], strict=True):
        law = random.choice([lambda v: v, lambda v: x * v, lambda v: -v] * 4 + [sp.sin, sp.atan])
        order = min(orders[other] - 1, highest)
        coupling = fraction(random, 0.1, 0.5) * law(_derivative(other, order))
        coupling += fraction(random, -0.4, 0.4) * _derivative(name, 0)
        yield equation_for(leading(name, orders[name]) - coupling, exact)


def _interpolated(random, places):
    """Hermite's conditions. By Rolle's theorem, each derivative of a difference has a zero."""
    orders = _orders(random)
    exact = {name: polynomial(random) + x ** (order + 1) / 4 for name, order in orders.items()}
    conditions, used = [], set()
    for name, order in orders.items():
        points = [places[0], *random.choices(places, k=order - 1)]
        conditions += [
            condition_on(exact[name], points[:n].count(at), at, name) for n, at in enumerate(points)
        ]
        used.update(points)
    equations = tuple(_equations(random, orders, exact, _derivative))
    return Case(equations, tuple(conditions), (Known(exact),), joints=tuple(used - {0, 1}))


def separated(random):
    return _interpolated(random, random.sample([R(0), R(1)], 2))


def inner(random):
    return _interpolated(random, [fraction(random, 0.1, 0.9), R(0), R(1)])


def periodic(random):
    """L = (d/dx + 2)^n. A polynomial solution steps by given amounts from end to end."""
    orders = _orders(random)
    wave = random.random() < 0.5 and sum(orders.values()) < 4
    exact = {
        name: random.randint(1, 3) + sp.sin(2 * sp.pi * x + n) / 8 if wave else polynomial(random)
        for n, name in enumerate(orders)
    }
    conditions = []
    for name, order in orders.items():
        for k in range(order):
            derivative, called = exact[name].diff(x, k), name + "'" * k
            step = derivative.subs(x, 1) - derivative.subs(x, 0)
            conditions.append(f"{called}(1) = {called}(0)" + f" + ({typed(step)})" * (step != 0))

    def leading(name, n):
        return sum(sp.binomial(n, k) * 2 ** (n - k) * _derivative(name, k) for k in range(n + 1))

    equations = tuple(_equations(random, orders, exact, leading, highest=1))
    return Case(equations, tuple(conditions), (Known(exact),))
