"""The Poincaré-Lindstedt method: periodic motion of a weakly nonlinear oscillator.

With tau = omega (t - t0), each order is stiffness (u_n'' + u_n) = forcing. The forcing must be
orthogonal to the periodic solutions of the adjoint, cos(tau) and sin(tau). One of the two
conditions gives omega_n. What the other leaves over is the drift of the amplitude: it vanishes for
a conservative oscillator, and its zeros are the limit cycles of any other.
"""

from dataclasses import dataclass, replace
from typing import Any

import sympy as sp

from symvar.algebra.series import Series
from symvar.asymptotics.power_series import sum_powers, taylor_coefficients
from symvar.asymptotics.strained.adjoint import at, derive_adjoint
from symvar.asymptotics.strained.coefficient_field import Element, Field
from symvar.asymptotics.strained.fourier_sums import Fourier
from symvar.asymptotics.strained.oscillators.harmonic_form import (
    Oscillator,
    natural_frequency,
    perturbation_polynomials,
    recognise_oscillator,
)
from symvar.asymptotics.strained.report import document
from symvar.asymptotics.strained.residual_check import residual_order
from symvar.asymptotics.strained.result import Step, Strained
from symvar.asymptotics.strained.sample_values import sample_values
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.printing import plain
from symvar.notation.problem import Problem

_LOOKAHEAD = 4  # orders searched for a drift, before the amplitude is taken to be free


@dataclass(frozen=True)
class _Motion:
    field: Field
    frequency: list[Element]
    terms: list[Fourier]
    forcing: list[Fourier]  # of u_n'' + u_n, without the part that holds omega_n
    drift: list[Element]


def _product_term(a: list[Any], b: list[Any], n: int) -> Any:
    """Order n of the product of two series that are still being worked out."""
    return (Series.lazy(0, a.__getitem__) * Series.lazy(0, b.__getitem__)).coefficient(n)


def _motion(oscillator: Oscillator, order: int) -> _Motion:
    field, small = Field(), oscillator.small
    zero, lift = field.zero, field.lift
    equation = perturbation_polynomials(oscillator, order)
    position, velocity = (
        [lift(term) for term in taylor_coefficients(value, small, order)]
        for value in (oscillator.position, oscillator.velocity)
    )
    mass, stiffness, rest = map(lift, (oscillator.mass, oscillator.stiffness, oscillator.rest))
    omega = [lift(natural_frequency(oscillator))]
    a, b = position[0] - rest, velocity[0] / omega[0]
    u = [Fourier({0: rest, 1: a, -1: b})]
    slopes, forcing, drift = [u[0].derivative()], [Fourier({0: rest})], [zero]
    speed: list[Fourier] = []
    acceleration: list[Fourier] = []
    products: dict[tuple[int, ...], list[Fourier]] = {(1, 0, 0): u}
    products |= {(0, 1, 0): speed, (0, 0, 1): acceleration}

    def monomial(powers: tuple[int, ...], n: int) -> list[Fourier]:
        known = products.setdefault(powers, [])
        while len(known) <= n:
            if not any(powers):
                known.append(Fourier({0: zero if known else field.one}))
                continue
            i = next(i for i, power in enumerate(powers) if power)
            lower = tuple(power - (j == i) for j, power in enumerate(powers))
            factor = (u, speed, acceleration)[i]
            known.append(_product_term(monomial(lower, n), factor, len(known)))
        return known

    def rates(n: int) -> tuple[Fourier, Fourier]:
        """Order n of du/dt and of its derivative."""
        first = _product_term(slopes, omega, n)
        return first, _product_term([v.derivative() for v in (*speed, first)], omega, n)

    for n in range(1, order + 1):
        first, second = rates(n - 1)
        speed.append(first)
        acceleration.append(second)
        omega.append(zero)
        slopes.append(Fourier())
        known_speed, known_acceleration = rates(n)
        total = known_acceleration * mass
        for p in range(1, n + 1):
            for powers, value in equation[p].items():
                total += monomial(powers, n - p)[n - p] * lift(value)
        force = total * (-1 / stiffness)
        c, s = force.terms.get(1, zero), force.terms.get(-1, zero)
        size = a * a + b * b
        if field.is_zero(size):
            raise UnsupportedError("the oscillator is at rest to leading order.")
        omega[n] = -(a * c + b * s) / size * omega[0] / 2
        drift.append(a * s - b * c)
        term = Fourier({k: v / (1 - k * k) for k, v in force.terms.items() if abs(k) != 1})
        slope = (velocity[n] - known_speed.at_zero() - omega[n] * b) / omega[0]
        term += Fourier({1: position[n] - term.at_zero(), -1: slope - term.derivative().at_zero()})
        u.append(term)
        slopes[n] = term.derivative()
        forcing.append(force)
    return _Motion(field, omega, u, forcing, drift)


def _first_drift(motion: _Motion) -> int | None:
    return next((n for n, d in enumerate(motion.drift) if not motion.field.is_zero(d)), None)


def drifts(oscillator: Oscillator) -> bool:
    """Whether the amplitude changes at one of the first few orders."""
    if oscillator.position is None:
        return False
    return _first_drift(_motion(oscillator, _LOOKAHEAD)) is not None


def _limit_cycle(oscillator: Oscillator, order: int, mode: int) -> tuple[sp.Expr, str]:
    """The starting value at which the drift vanishes, as a series, and a note on the cycle."""
    small, size = oscillator.small, sp.Dummy("amplitude")
    trial = replace(oscillator, position=oscillator.rest + size)
    first = _first_drift(_motion(trial, _LOOKAHEAD))
    if first is None:
        raise InputError(
            f"the amplitude does not drift through order {_LOOKAHEAD}, so nothing selects it. "
            f"Give {plain(oscillator.statement.unknown.func(oscillator.start))} a value."
        )
    motion = _motion(trial, order + first)
    field = motion.field
    drift = [sp.Poly(field.lower(term), size) for term in motion.drift[first:]]
    point = sample_values(oscillator.statement.parameters - {small}, oscillator.statement.facts)
    roots = sp.roots(drift[0], cubics=False, quartics=False)
    if sum(roots.values()) < drift[0].degree():
        raise UnsupportedError("the amplitudes of the limit cycles have no closed form.")
    cycles = [root for root in roots if root.xreplace(point).is_positive]
    cycles.sort(key=lambda root: root.xreplace(point))
    if mode > len(cycles):
        raise UnsupportedError(
            f"the solvability condition allows {len(cycles)} limit cycles, so there is no "
            f"cycle {mode}."
        )
    if roots[cycles[mode - 1]] > 1:
        raise UnsupportedError("this limit cycle is a multiple one, and has no power series.")
    amplitude = [field.lift(cycles[mode - 1])] + [field.zero] * order
    slope = field.lift(drift[0].diff().as_expr().xreplace({size: cycles[mode - 1]}))
    for n in range(1, order + 1):
        excess = field.zero
        for p in range(n + 1):
            value, known = Series({}), Series.of(amplitude[: n - p + 1])
            for entry in drift[p].all_coeffs():  # Horner's rule
                value = value * known + Series.of([field.lift(entry), *[field.zero] * (n - p)])
            excess += value.coefficient(n - p)
        amplitude[n] = -excess / slope
    # Forcing by +sin(tau) works against the velocity, -sin(tau), of the cycle.
    stable = field.lower(slope).xreplace(point).is_positive
    note = (
        f"This is limit cycle {mode} of {len(cycles)}, by amplitude. For small positive "
        f"{plain(small)} it is {'stable' if stable else 'unstable'}."
    )
    return oscillator.rest + sum_powers(list(map(field.lower, amplitude)), small), note


def expand_oscillation(problem: Problem, small: sp.Symbol, order: int, mode: int = 1) -> Strained:
    """The frequency and the motion through small^order."""
    oscillator = recognise_oscillator(problem, small)
    statement, notes = oscillator.statement, []
    if oscillator.position is None:
        position, note = _limit_cycle(oscillator, order, mode)
        oscillator, notes = replace(oscillator, position=position), [note]
    elif mode != 1:
        raise InputError("the initial values fix the motion, so there is no mode to choose.")
    motion = _motion(oscillator, order if notes else order + 1)
    first = _first_drift(motion)
    if first is not None:
        x, y = statement.x, statement.unknown
        raise UnsupportedError(
            f"the motion is not periodic: at order {first} no frequency meets both solvability "
            "conditions, because the amplitude grows or decays. Straining the time cannot follow "
            "that. To look for a limit cycle, give only "
            f"{plain(at(y, 1, oscillator.start), x)} = 0."
        )
    lower = motion.field.lower
    omega = sp.Symbol(statement.unused_name("omega", "Omega"))
    tau = sp.Symbol(statement.unused_name("tau", "theta", "s"))
    frequency = tuple(map(lower, motion.frequency[: order + 1]))
    terms = [term.expression(tau, lower) for term in motion.terms[: order + 1]]
    steps = _steps(oscillator, motion, terms, omega, tau)
    if oscillator.centre is not None:
        terms, steps = [oscillator.centre, *terms[:order]], steps[:order]
    phase = sum_powers(frequency, small) * (statement.x - oscillator.start)
    composite = _at_phase(sum_powers(terms, small), tau, phase)
    point = sample_values(statement.parameters - {small}, statement.facts)
    if point:
        notes.append("Parameters count as positive unless they are assumed otherwise.")
    notes.append(
        f"The error in the phase grows with time: it is of order {plain(small ** (order + 1))} "
        f"times {plain(statement.x)}."
    )
    window = oscillator.start, oscillator.start + 6 / frequency[0]
    u = sp.Function(statement.unused_name("v", "w"))(tau)
    periodic = [[-1, 0, 1, 0], [0, -1, 0, 1]]
    source = sp.Function(statement.unused_name("f", "F"))(tau)
    unknown, ends = statement.unknown.func(tau), (sp.S.Zero, 2 * sp.pi)
    return Strained(
        problem=problem,
        small=small,
        order=order,
        parameter=omega,
        coefficients=frequency,
        coordinate=tau,
        terms=tuple(terms),
        composite=composite,
        steps=tuple(steps),
        adjoint=derive_adjoint([1, 0, 1], periodic, ends, unknown, u, source, [0, 0]),
        adjoint_solutions=(sp.cos(tau), sp.sin(tau)),
        residual_order=residual_order(statement, small, order, composite, {}, point, window),
        notes=tuple(notes),
        _start=oscillator.start,
        _report=document,
        _transferred=(sp.Eq(tau, omega * (statement.x - oscillator.start), evaluate=False),),
    )


def _at_phase(expr: sp.Expr, tau: sp.Symbol, phase: sp.Expr) -> sp.Expr:
    """Substitution that spares sympy's search for multiples of pi in each long argument."""
    waves = (wave for wave in expr.atoms(sp.cos, sp.sin) if wave.has(tau))
    return expr.xreplace(
        {wave: wave.func(wave.args[0].xreplace({tau: phase}), evaluate=False) for wave in waves}
    )


def _steps(
    oscillator: Oscillator, motion: _Motion, terms: list[sp.Expr], omega: sp.Symbol, tau: sp.Symbol
) -> list[Step]:
    field, steps = motion.field, []
    wave = Fourier({k: v for k, v in motion.terms[0].terms.items() if k}) * (
        2 / motion.frequency[0]
    )
    for n in range(len(terms)):
        index = n + (oscillator.centre is not None)
        u = sp.Function(f"{oscillator.statement.unknown.name}_{index}")(tau)
        right = motion.forcing[n].expression(tau, field.lower)
        if n:
            right += sp.Symbol(f"{omega.name}_{n}") * wave.expression(tau, field.lower)
        values = motion.terms[n].at_zero(), motion.terms[n].derivative().at_zero()
        conditions = tuple(
            sp.Eq(at(u, j, sp.S.Zero), field.lower(field.zero + value), evaluate=False)
            for j, value in enumerate(values)
        )
        steps.append(Step(sp.Eq(u.diff(tau, 2) + u, right, evaluate=False), conditions))
    return steps
