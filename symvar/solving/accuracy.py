"""What it means to have so many digits, and the one loop that reaches them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Final, NamedTuple

import sympy as sp
from flint import arb

from symvar.algebra.jets import jet
from symvar.algebra.signs import sign_of
from symvar.arithmetic.balls import log10
from symvar.arithmetic.splines import Spline
from symvar.bounds.certificate import SolutionCertificate
from symvar.bounds.enclosure import Enclosure
from symvar.bounds.typed_problem import SideConditionFails
from symvar.core.errors import Unproved
from symvar.model.statement import Statement
from symvar.notation.problem import Problem
from symvar.reductions.fluxes import expanded_orders
from symvar.search.collocation.adaptive_solve import Found
from symvar.search.meshes.corners import refine_at_corners
from symvar.solving.curve import Curve, digits_of

# All empirical.
_ATTEMPTS = 5
_CLOSER = 25  # digits added to the aim after a proof fails
_DEEPER = (40, 80)  # digits added in turn to tell a small value from zero
_FEW_PANELS = 24  # empirical: on a mesh graded towards a corner, those digits take minutes
_BESIDE = sp.Rational(1, 64)  # of the interval: how far from a point its neighbours lie


@dataclass(frozen=True)
class Request:
    """What the user asks for."""

    problem: Problem
    statement: Statement  # completed
    digits: int
    points: Sequence[sp.Expr]

    @property
    def shown(self) -> tuple[tuple[str, int], ...]:
        """Each unknown, with its derivatives below the highest and always the slope."""
        orders = expanded_orders(self.statement.equations, self.statement.x)
        return tuple((name, max(orders[name] - 1, 1)) for name in self.statement.names)


@dataclass(frozen=True)
class Estimate:
    """A result without a proof. It has the fields of a certificate, and claims nothing."""

    enclosure: Enclosure
    action: arb | None
    status: Final = "estimated"
    hypotheses: tuple[str, ...] = ()
    convex: bool = False
    is_unique: bool = False
    morse_index: int | None = None


class Reached(NamedTuple):
    digits: float
    quantity: str  # the one with fewest digits
    resolved: bool = True  # whether the search reached the accuracy that it aimed at


class Outcome(NamedTuple):
    result: SolutionCertificate | Estimate
    curve: Curve
    reached: Reached
    found: Found
    notes: Sequence[str] = ()


Judge = Callable[
    [Found, Spline, float], SolutionCertificate | Estimate
]  # given the digits aimed at


def action_digits(curve: Curve, action: arb) -> float:
    scale = max(curve.scales[name] for name, _ in curve.shown)
    return digits_of(action, min(scale, 2 * scale - curve.length))


def measure(request: Request, result: SolutionCertificate | Estimate, found: Found) -> Outcome:
    """Count the fewest digits in the unknowns as wholes, the action, and the values asked for."""
    proved = isinstance(result, SolutionCertificate)
    curve = Curve(result.enclosure, proved, request.shown, request.digits)
    counts = [
        (curve.scales[name] - log10(result.enclosure.deviation(jet(name))) - 1, name)
        for name, _ in curve.shown
    ]
    if result.action is not None:
        counts.append((action_digits(curve, result.action), "the action"))
    counts += [
        (digits_of(ball, curve.scales[name]), f"{name}({at})")
        for at in request.points
        for name, ball in curve.balls(at).items()
        if ball.is_finite() or not name.endswith("'")
    ]
    return Outcome(result, curve, Reached(*min(counts)), found)


def _hides_a_value(request: Request, curve: Curve) -> bool:
    """Whether a value that cannot be told from zero is small beside its point too.

    It is then more likely tiny, as in the tail of a layer, than zero by symmetry.
    """
    a, b = curve.ends
    for at in request.points:
        for name, ball in curve.balls(at).items():
            if ball.is_finite() and ball.contains(0) and not ball.is_zero():
                step = (b - a) * _BESIDE * (1 if sign_of(a + b - 2 * at) == 1 else -1)
                beside = curve.balls(at + step)[name]
                if not beside.mid().is_zero() and beside.rel_accuracy_bits() < 20:
                    return True
    return False


def pursue(
    request: Request,
    found: Found,
    judge: Judge,
    margin: float,
    may_pass: Callable[[Unproved], bool] = lambda _: False,
) -> Outcome:
    """Refine and judge until the digits are reached or effort runs out. Raises `Unproved`.

    It aims at `margin` more digits than were asked. `may_pass` says whether a proof that failed
    is worth trying on a better approximation.
    """
    aim, extra = max(request.digits + margin, min(2 * margin, 16.0)), 1.0
    best: Outcome | None = None
    deeper, stalls = list(_DEEPER), 0
    for attempt in range(_ATTEMPTS):
        found, spline, resolved = refine_at_corners(found, aim)
        try:
            result = judge(found, spline, aim if resolved else max(found.accuracy, 1) + 2)
        except Unproved as failure:
            if best is not None:
                break
            if isinstance(failure, SideConditionFails):  # its test may be small, and yet not zero
                is_dear = failure.doubtful and len(spline.panels) > _FEW_PANELS
                may_be_small = failure.is_of_solution and not (failure.broken or is_dear)
                more = deeper.pop(0) if may_be_small and deeper else 0
            else:
                more = _CLOSER if attempt == 0 and may_pass(failure) else 0
            if not (more and resolved):
                raise
            aim += more
            continue
        now = measure(request, result, found)
        now = now._replace(reached=now.reached._replace(resolved=resolved))
        missing = request.digits - now.reached.digits
        if missing <= 0:
            best, extra = now, 0.0
            if not (resolved and deeper and _hides_a_value(request, now.curve)):
                break
            aim += deeper.pop(0)
            continue
        # A slope that is a root of a flux gains only a share of each digit that the flux gains.
        gain = (
            1.0 if best is None or not extra else (now.reached.digits - best.reached.digits) / extra
        )
        if best is None or now.reached.digits > best.reached.digits or not extra:
            best = now
        stalls += not gain > 0.15
        if stalls == 2 or not resolved or missing > 2 * request.digits + 150:
            break
        extra = (missing + 3) / min(gain, 1.0) if gain > 0.15 else missing + 10
        aim += extra
    assert best is not None
    return best
