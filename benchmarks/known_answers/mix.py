"""Which problem a seed stands for."""

from dataclasses import replace
from random import Random
from typing import NamedTuple

from mpmath import mp

from known_answers import manufactured, no_lagrangian, none_or_several, small_problems
from known_answers.case import Case
from known_answers.disguises import DISGUISES

# Each class with its share of the problems. The shares keep the mean cost of a problem low.
_SHARES = {
    **dict.fromkeys(manufactured.CLASSES, 0.2),
    small_problems.small_convex: 25,
    small_problems.small_indefinite: 10,
    small_problems.tiny_values: 0.7,
    small_problems.break_points: 3,
    small_problems.hidden_jumps: 1,
    small_problems.point_loads: 3,
    small_problems.one_sided: 1.5,
    small_problems.small_eigenvalues: 22,
    small_problems.unusual_eigenvalues: 3,
    no_lagrangian.separated: 5,
    no_lagrangian.periodic: 3,
    no_lagrangian.inner: 4,
    none_or_several.no_solution: 5,
    none_or_several.several_solutions: 7,
}
_MOSTLY_DISGUISED = small_problems.small_convex, small_problems.small_indefinite
_MOSTLY_DISGUISED += (small_problems.small_eigenvalues,)
_SECONDS, _SECONDS_AT_HARD_SCALES = 1.5, 8  # of CPU time for symvar


def name_of(function):
    return function.__name__.replace("_", " ")


CLASS_NAMES = [name_of(kind) for kind in _SHARES]
DISGUISE_NAMES = ["none", *map(name_of, DISGUISES)]


class Draw(NamedTuple):
    kind: str
    disguise: str
    case: Case
    seconds: float


def draw(seed, kinds=(), disguises=()):
    """The problem of a seed. The names of some classes or disguises limit the choice to those.

    Raises ValueError if none of those disguises applies to those classes.
    """
    random = Random(seed)
    shares = {kind: n for kind, n in _SHARES.items() if not kinds or name_of(kind) in kinds}
    chosen = [each for each in DISGUISES if not disguises or name_of(each) in disguises]
    plain = not disguises or "none" in disguises
    with mp.workdps(40):
        for _ in range(50):
            (kind,) = random.choices(list(shares), list(shares.values()))
            case = kind(random)
            seconds = _SECONDS_AT_HARD_SCALES if kind in manufactured.CLASSES else _SECONDS
            share = 0.95 if kind in _MOSTLY_DISGUISED else 0.4
            if plain and (not chosen or random.random() > share):
                return Draw(name_of(kind), "none", case, seconds)
            for disguise in random.choices(chosen, [DISGUISES[each] for each in chosen], k=20):
                if disguised := disguise(random, replace(case, digits=8)):
                    return Draw(name_of(kind), name_of(disguise), disguised, seconds)
    raise ValueError("none of these disguises applies to these classes")
