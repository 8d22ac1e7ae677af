"""The reports of a nearly circular cylinder: one level of eigenvalues, and the temperature."""

from collections.abc import Iterator

import sympy as sp

from symvar.asymptotics.cylinder.results import BETA, EPS, Branch, K, Level, R, Temperature
from symvar.asymptotics.report_parts import decimal, is_long, power_series
from symvar.asymptotics.strained.report import adjoint_blocks
from symvar.report.blocks import Block, Formula, Math, Prose, Section, Table
from symvar.report.document import Document

_F, _V = sp.symbols("f v")
_HELMHOLTZ = Math(
    "T_rr + T_r/r + T_phiphi/r^2 + beta^2*T = 0",
    r"T_{rr} + T_r/r + T_{\phi\phi}/r^2 + \beta^2 T = 0",
)
_TRANSFER = Math(
    "T + eps*f*T_r + eps^2*f^2*T_rr/2 + ... = 0",
    r"T + \epsilon f T_r + \tfrac12 \epsilon^2 f^2 T_{rr} + \dots = 0",
)
_SHOWN = 8  # modes in the table of a temperature


def level_document(level: Level) -> Document:
    bessel = sp.besselj(level.n, K)
    problem: list[Block] = [
        Formula("equation", _HELMHOLTZ),
        Formula("wall", sp.Symbol("T"), "=", 0, "on", R, "=", 1 + EPS * _F),
        Formula("shape", _F, "=", level.shape),
        Formula("transferred", _TRANSFER, "on", R, "=", 1),
        Formula("circle", bessel, "=", 0, ",", K, level.k),
    ]
    solvability = [
        Prose(
            f"Harmonic {level.n} of each order is a radial problem for G, with a source F and a "
            "wall value g. Its homogeneous form has a solution, so it cannot always be solved."
        ),
        *adjoint_blocks(level.adjoint),
        Formula("solved by", sp.Symbol("u"), "=", sp.besselj(level.n, K * R)),
        Formula("first order", level.first_order),
        Prose(
            "Here v is the mode's angular factor, w is f times v, and the subscript takes "
            f"harmonic {level.n}."
        ),
    ]
    sections = [
        Section("Problem", problem),
        Section("Adjoint problem and solvability condition", solvability),
        Section("The plain expansion", list(_breakdown(level))),
    ]
    names = ["Eigenvalue"] if len(level.branches) == 1 else ["Lower branch", "Upper branch"]
    if level.n and level.splits_at is None:
        names = ["First member of the pair", "Second member of the pair"]
    sections += [
        Section(name, list(_branch(branch)))
        for name, branch in zip(names, level.branches, strict=True)
    ]
    if level.n:
        sections.append(Section("Splitting", list(_splitting(level))))
    return Document(f"Level ({level.n}, {level.m}) of a nearly circular cylinder", sections, R)


def _breakdown(level: Level) -> Iterator[Block]:
    if level.breaks_at is None:
        yield Prose(f"With beta held at k, every order through {level.order} can be solved.")
        return
    yield Prose(
        "With beta held at k the source F is zero, so the wall value g must be zero too. "
        f"At order {level.breaks_at} it is not, and the plain expansion breaks down."
    )
    for branch in level.branches:
        value = branch.beta[level.breaks_at]
        if value != 0 and not is_long(value):
            slope = Math(f"J_{level.n}'(k)", f"J_{{{level.n}}}'(k)")
            yield Formula("wall value", sp.Symbol("g"), "=", slope, "times", value * branch.angular)


def _branch(branch: Branch) -> Iterator[Block]:
    if not is_long(branch.angular):
        yield Formula("angular factor", _V, "=", branch.angular)
    if not is_long(sp.Tuple(*branch.rate)):
        yield Formula("wavenumber", BETA, "=", power_series(branch.beta, EPS))
        yield Formula("decay rate", BETA**2, "=", power_series(branch.rate, EPS))
    elif branch.numbers is None:
        yield Prose("The closed forms are too long to print. They are in `beta` and `rate`.")
    if branch.numbers is not None:
        numbers = [sp.Float(value, 30) if value else sp.S.Zero for value in branch.numbers]
        yield Formula("in numbers", BETA, "≈", power_series(numbers, EPS))
    start = "The eigenfunction solves the equation exactly, and on the true wall it "
    if branch.residual_order is None:
        yield Prose(start, "vanishes.")
    else:
        yield Prose(start, "is of order ", EPS**branch.residual_order, ".")


def _splitting(level: Level) -> Iterator[Block]:
    if level.splits_at is None:
        yield Prose(
            f"The pair does not split through order {level.order}. Which angular factors persist "
            "is decided at a higher order, if at all."
        )
        return
    yield Prose(f"The pair splits at order {level.splits_at}.")
    if level.branches[0].numbers is None:
        yield Prose("Which branch is the lower depends on the values of the shape's symbols.")


def temperature_document(result: Temperature) -> Document:
    problem: list[Block] = [
        Formula("wall", R, "=", 1 + EPS * _F, ",", _F, "=", result.shape),
        Formula("let", EPS, "=", result.eps),
        Formula("initial field", sp.Symbol("T"), "=", result.initial),
    ]
    rows = []
    for term in result.terms[:_SHOWN]:
        amplitudes = dict(term.amplitudes)
        leading = amplitudes.get(term.n, 0.0), amplitudes.get(-term.n, 0.0) if term.n else 0.0
        rows.append([term.n, term.m, decimal(term.beta**2, 8), *(decimal(a, 6) for a in leading)])
    modes: list[Block] = [
        Table(["n", "m", "decay rate", "cos amplitude", "sin amplitude"], rows),
        Prose(
            f"These are the slowest of {len(result.terms)} modes, through order {result.order}, "
            "each with the amplitudes of its leading Bessel function."
        ),
    ]
    times = [result.earliest * factor for factor in (1, 5, 25)]
    errors = [[decimal(t, 3), decimal(result.error(t), 2)] for t in times]
    sections = [
        Section("Problem", problem),
        Section("Modes", modes),
        Section("Error, as an estimate and no bound", [Table(["t", "largest error"], errors)]),
    ]
    return Document("Temperature in a nearly circular cylinder", sections, R)
