"""The verdict on printed numbers: is each the true value rounded, or cut off, or neither?"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from typing import Any

import sympy as sp
from flint import arb, ctx, fmpq
from sympy.core.function import AppliedUndef

from symvar.algebra.point_values import NoBall, NoValue
from symvar.bounds.certificate import Certificate
from symvar.claims.claim import Cell, Enclosed, Figure, Statement, to_enclosed
from symvar.claims.formulas.ball_values import Point
from symvar.claims.formulas.domain import Domain
from symvar.claims.formulas.jets_and_derivatives import BINDERS, Workings
from symvar.claims.prove.closed_forms import take_limits, to_closed_form
from symvar.claims.prove.rational_functions import to_rational
from symvar.claims.prove.zero_by_cases import is_zero_constant
from symvar.claims.refute.float_estimates import estimate
from symvar.claims.refute.improper_integrals import enclose_improper
from symvar.claims.refute.trials import short_text
from symvar.claims.verdicts import Entry, Repair, Verdict
from symvar.core import time_limits as budget
from symvar.core.errors import AccuracyError, InputError, UnsupportedError
from symvar.notation.formulas.scope import name_of
from symvar.notation.formulas.substitution import substitute
from symvar.notation.printing import plain
from symvar.notation.problem import with_values
from symvar.solving.api import solve
from symvar.solving.solution import Solution

_MOST_MENDS = 5  # more wrong entries than this are no misprint
_MAY_BE_OTHERS = " That is for the solution that was found, but the problem may have others."


def settle(statement: Statement) -> Iterator[Verdict]:
    """Verdicts on the printed numbers of a statement: one at each wrong entry, and the last."""
    solutions: dict[Any, Solution] = {}
    entries: list[Entry] = []
    mends: list[str] = []
    doubt = ""
    for cell in statement.cells:
        place = [f"{plain(name)} = {short_text(value)}" for name, value in cell.row]
        place += [plain(cell.formula, statement.variable)] * (len(statement.subject) > 1)
        formula, is_unique = _formula(statement, cell, solutions)
        match, value, is_bounded = _compare(formula, cell.figure)
        digits = len(str(cell.figure.units)) + 3
        computed = "unknown" if value is None else _text(value, digits)
        if not is_bounded and value is not None:
            match, computed = match.replace("wrong", "undecided"), f"about {computed}"
        if match == "wrong" and not is_unique:
            match, doubt = "undecided", _MAY_BE_OTHERS
        entries.append(Entry(", ".join(place), cell.figure.text, computed, match))
        if match == "wrong" and value is not None and (mend := _suggest_figure(value, cell.figure)):
            mends.append(mend + (f" at {entries[-1].place}" if place else ""))
        if match == "wrong" or len(entries) == len(statement.cells):
            yield _verdict(statement, entries, mends, doubt)


def _verdict(statement: Statement, entries: list[Entry], mends: list[str], doubt: str) -> Verdict:
    matches = [entry.match for entry in entries]
    word: Any = (
        "refuted" if "wrong" in matches else "undecided" if "undecided" in matches else "agrees"
    )
    if len(statement.cells) == 1:
        (entry,) = entries
        words = {
            "rounded": f"{entry.printed} is right as rounded",
            "cut off": f"{entry.printed} is right as cut off, not as rounded",
            "wrong": f"{entry.printed} is neither that rounded nor cut off",
            "undecided": f"no proved bounds settle {entry.printed}",
        }[entry.match]
        evidence = f"The value is {entry.computed}: {words}."
    else:
        counts = [f"{matches.count(m)} {m}" for m in ("rounded", "cut off", "wrong", "undecided")]
        evidence = f"Of {len(statement.cells)} entries: "
        evidence += ", ".join(count for count in counts if count[0] != "0") + "."
        for entry in [e for e in entries if e.match in ("wrong", "undecided")][:1]:
            evidence += f" At {entry.place} the value is {entry.computed}, for {entry.printed}."
    row = next((c.row for c, m in zip(statement.cells, matches, strict=False) if m == "wrong"), ())
    is_mended = 0 < len(mends) == matches.count("wrong") <= _MOST_MENDS
    return Verdict(
        word,
        evidence + doubt,
        entries=tuple(entries),
        repair=Repair("; ".join(mends), None, "agrees") if is_mended else None,
        _witness=tuple((plain(name), value) for name, value in row),
    )


def _text(value: arb, digits: int) -> str:
    if value.contains(0):
        return "0" if value.is_zero() else f"0 ± {value.abs_upper().str(2, radius=False)}"
    return str(value.str(digits, radius=False))


def _formula(statement: Statement, cell: Cell, cache: dict[Any, Solution]) -> tuple[sp.Expr, bool]:
    """The constant that a cell stands for, and whether the claim can mean no other solution."""
    row = {name: substitute(value, statement.values) for name, value in cell.row}
    formula, is_unique = substitute(cell.formula, statement.values), True
    if statement.problem is not None:
        solution = _solve_row(statement, row, cache)
        typed = substitute(formula, solution.problem.let)
        formula = _put_in_solution(typed, solution, row)
        is_unique = solution is statement.problem or solution._is_unique or formula == typed
    formula = sp.Subs(formula, *zip(*row.items(), strict=True)) if row else formula
    return take_limits(Workings()(formula), Domain()), is_unique


def _solve_row(
    statement: Statement, row: Mapping[Any, sp.Expr], cache: dict[Any, Solution]
) -> Solution:
    """The solution of the claim's problem, with the values of one row of its table."""
    problem = statement.problem
    if isinstance(problem, Solution):
        return problem
    given = {name_of(key): value for key, value in {**statement.values, **row}.items()}
    lets = {p: given[name_of(p)] for p in problem.parameters if name_of(p) in given}
    lets |= {key: given[name_of(key)] for key in problem.let if key in row}
    if (key := frozenset(lets.items())) not in cache:
        digits = max(len(str(cell.figure.units)) for cell in statement.cells) + 8
        try:
            cache[key] = solve(with_values(problem, lets) if lets else problem, digits=digits)
        except AccuracyError as error:
            if error.result is None:
                raise
            cache[key] = error.result
    return cache[key]


def _put_in_solution(formula: sp.Expr, solution: Solution, row: Mapping[Any, sp.Expr]) -> sp.Expr:
    """The formula with enclosures for the unknowns, their slopes and the action.

    Their bounds count as proved only if the solution is certified.
    """
    problem, is_proved = solution.problem, solution.status == Certificate.status
    x, unknowns = problem.variable, {unknown.func for unknown in problem.unknowns}

    def visit(part: sp.Basic, point: sp.Expr | None) -> sp.Basic:
        if part.is_Symbol and part.name == "action" and solution.action is not None:
            return to_enclosed(solution.action, is_proved)
        if isinstance(part, sp.Subs) and part.expr.is_Derivative and len(part.point) == 1:
            return visit(part.expr, part.point[0])
        call = part.expr if part.is_Derivative else part
        if isinstance(call, AppliedUndef) and call.func in unknowns:
            where = call.args[0] if point is None else point
            where = where.xreplace(row)
            order = part.derivative_count if part.is_Derivative else 0
            if where.has(x):
                raise InputError(f"give the point, as in {call.name}(0)")
            if number := solution.enclose(where).numbers.get(call.name + "'" * order):
                return to_enclosed(number, is_proved)
        if isinstance(part, (sp.Derivative, *BINDERS)) and part.has(*unknowns):
            raise UnsupportedError("only the action and derivatives below the highest are enclosed")
        return part.func(*(visit(a, point) for a in part.args)) if part.args else part

    return visit(formula, None)


def _compare(formula: sp.Expr, figure: Figure) -> tuple[str, arb | None, bool]:
    """How the figure matches, the value, and whether that has proved bounds."""
    match, value = "undecided", None
    least = 64 + 4 * len(str(figure.units))
    for bits in (least, 4 * least) if formula.has(sp.Integral) else (least, 8 * least, 64 * least):
        with ctx.workprec(bits):
            try:
                ball = Point({}, real_roots=True).ball(formula)[0]
            except NoBall:
                return _compare_improper(formula, figure)
            except NoValue:
                continue
            if ball.imag != 0:
                raise UnsupportedError("the value is not real")
            value = ball.real
            match = _match(value, figure, formula)
        if match != "undecided" and (
            value.rel_accuracy_bits() > least - 50 or formula.has(Enclosed)
        ):
            break
    if match == "undecided" and formula.has(*BINDERS):
        return _compare_improper(formula, figure)
    return match, value, True


def _compare_improper(formula: sp.Expr, figure: Figure) -> tuple[str, arb | None, bool]:
    exact = budget.attempt(budget.remaining() / 3, to_closed_form, formula, Domain())
    if exact is not None and exact != formula and not exact.has(*BINDERS):
        return _compare(exact, figure)
    ball = budget.attempt(budget.remaining() / 2, enclose_improper, formula, {})
    with ctx.workprec(200):
        if ball is not None and (match := _match(ball, figure, None)) != "undecided":
            return match, ball, True
    found = estimate(formula, {})
    if found is None or found[0].imag:
        return "undecided", None, False
    with ctx.workprec(200):
        value = arb(found[0]) + arb(0, arb(found[1]).abs_upper())
        return _match(value, figure, None), value, False


def _match(value: arb, figure: Figure, formula: sp.Expr | None) -> str:
    """How a figure matches a value. `formula`, if known, settles an exact tie."""
    way = -1 if figure.negative or (figure.units == 0 and value < 0) else 1
    size = way * value / arb(10) ** figure.place - figure.units  # in units of the last digit

    def side(mark: fmpq) -> int | None:
        if size < mark or size > mark:
            return 1 if size > mark else -1
        edge = (figure.units + to_rational(mark)) * sp.S(10) ** figure.place
        return 0 if formula is not None and is_zero_constant(way * formula - edge) else None

    low, high, top = side(fmpq(-1, 2)), side(fmpq(1, 2)), side(fmpq(1))
    if low in (0, 1) and high in (0, -1):
        return "rounded"
    if high == 1 and top == -1:
        return "cut off"
    if low == -1 or top in (0, 1):
        zeros = len(figure.text) - len(figure.text.rstrip("0"))
        if figure.text.lstrip("+-−").isdigit() and zeros and figure.units:
            # The last zeros of a whole number such as 1200 may only hold the place.
            coarser = replace(figure, text=figure.text[:-1], units=figure.units // 10)
            match = _match(value, replace(coarser, place=figure.place + 1), formula)
            is_far = coarser.units == 1 and size < -figure.units * fmpq(1, 20)  # 510 is 500
            return "wrong" if is_far or (match == "cut off" and coarser.units < 10) else match
        return "wrong"
    return "undecided"


def _suggest_figure(value: arb, figure: Figure) -> str | None:
    """What to print instead, and the likely slip."""
    digits = str(figure.units)
    slips = [("the sign is wrong", replace(figure, negative=not figure.negative))]
    for i in range(len(digits) - 1):
        swapped = int(digits[:i] + digits[i + 1] + digits[i] + digits[i + 2 :])
        slips.append(("two digits are swapped", replace(figure, units=swapped)))
    for shift in range(-12, 13) if len(digits) > 1 else ():
        slips.append(("the power of ten is wrong", replace(figure, place=figure.place + shift)))
    with ctx.workprec(100 + 4 * len(digits)):
        nearest = (abs(value) / arb(10) ** figure.place + fmpq(1, 2)).floor().unique_fmpz()
        if nearest is not None and nearest.bit_length() < 10_000:
            slips.append(("", Figure("", int(nearest), figure.place, bool(value < 0))))
        for slip, other in slips:
            if _match(value, replace(other, text=""), None) in ("rounded", "cut off"):
                text = Decimal((other.negative, tuple(map(int, str(other.units))), other.place))
                return f"print {text:g} for {figure.text}" + f" ({slip})" * bool(slip)
    return None
