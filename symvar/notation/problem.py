"""A boundary-value problem, as it was stated."""

import copy
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

import sympy as sp

from symvar.core.errors import InputError, naming
from symvar.core.precision_lock import exclusive
from symvar.notation import toml_files as files
from symvar.notation.formulas.parse import Scope, exact, read_expression
from symvar.notation.formulas.scope import name_of
from symvar.notation.formulas.substitution import Values, mentioned, resolved, substitute
from symvar.notation.formulas.typed_operations import Operation, operations_in
from symvar.notation.printing import latex, plain
from symvar.notation.problems.conditions import interval_of
from symvar.notation.problems.domain import Definition, DomainFinder, SideCondition
from symvar.notation.problems.statements import adopted, check_values, read_problem

_KEYS = ("equation", "lagrangian", "conditions", "let", "interval", "var", "functions", "assume")
_SYNONYMS = {"equations": "equation", "condition": "conditions", "function": "functions"}


@exclusive
@dataclass(frozen=True, init=False, repr=False)
class Problem:
    """Equations, or a Lagrangian, with their conditions.

    Each statement is text in symvar's notation, a sympy `Eq`, or an expression that is to be zero.
    `let` gives names their values, `interval` names the two ends, `var` the variable, `functions`
    declares functions such as "f(y)", and `assume` holds facts such as "b > 0".

    The attributes keep the problem as typed: no value is put in and no derivative is worked out.

    >>> Problem("y'' = N^2*y", "y'(0) = 0", "y(1) = 1", let={"N": 0.5})
    Problem("y'' = N^2*y", "y'(0) = 0", "y(1) = 1", let={"N": "1/2"}, interval=("0", "1"))
    """

    variable: sp.Symbol
    unknowns: tuple[sp.Expr, ...]
    equations: tuple[sp.Eq, ...]
    lagrangian: sp.Expr | None
    conditions: tuple[sp.Eq, ...]
    interval: tuple[sp.Expr, sp.Expr]
    parameters: tuple[sp.Symbol, ...]
    assumptions: tuple[sp.Basic, ...]
    _values: tuple[tuple[Any, sp.Expr], ...]
    _typed_values: tuple[tuple[Any, sp.Expr], ...]  # before they are put into each other
    _operations: tuple[Operation, ...] = field(compare=False)  # as typed, though they may cancel
    _value_operations: Mapping[Any, Definition] = field(compare=False)  # those in each value
    _scope: Scope = field(compare=False)

    def __init__(
        self,
        *statements: Any,
        lagrangian: Any = None,
        let: Mapping[Any, Any] | None = None,
        interval: Iterable[Any] | None = None,
        var: str | sp.Symbol | None = None,
        functions: Iterable[Any] = (),
        assume: Iterable[Any] = (),
    ) -> None:
        self.__dict__.update(
            read_problem(statements, lagrangian, let, interval, var, functions, assume)
        )

    @property
    def let(self) -> Mapping[Any, sp.Expr]:
        """The exact value of each symbol that has one, and a `Lambda` for each defined function."""
        return MappingProxyType(dict(self._values))

    @property
    def functions(self) -> tuple[Any, ...]:
        """The declared functions, as undefined sympy function classes."""
        return tuple(function.func for function in self._scope.functions)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **overrides: Any) -> "Problem":
        """Read a TOML problem file. A keyword replaces the file's; `let` is merged with it."""
        table = files.with_keys(files.read_toml(path), _KEYS, str(path), _SYNONYMS)
        statements = [table.pop(key) for key in ("equation", "conditions") if key in table]
        overrides = {k: v for k, v in overrides.items() if v is not None and v != () and v != []}
        with naming(str(path)):
            _refuse_misplaced_keys(table.get("let"))
            if "let" in overrides:
                overrides["let"] = files.merged_values(table.get("let", {}), overrides["let"])
            return cls(*statements, **{**table, **overrides})

    def _definitions(self) -> list[tuple[sp.Expr, sp.Expr]]:
        return [
            (key(*value.variables), value.expr) if isinstance(value, sp.Lambda) else (key, value)
            for key, value in self._values
        ]

    def __repr__(self) -> str:
        def quote(expr: sp.Basic) -> str:
            return f'"{plain(expr, self.variable)}"'

        parts = [quote(statement) for statement in (*self.equations, *self.conditions)]
        if self.lagrangian is not None:
            parts.append(f"lagrangian={quote(self.lagrangian)}")
        if self._values:
            pairs = (f'"{plain(key)}": {quote(value)}' for key, value in self._definitions())
            parts.append(f"let={{{', '.join(pairs)}}}")
        parts.append(f"interval=({', '.join(map(quote, self.interval))})")
        if self.variable.name != "x":
            parts.append(f"var={quote(self.variable)}")
        if self._scope.functions:
            declared = (f'"{plain(function)}"' for function in self._scope.functions)
            parts.append(f"functions=[{', '.join(declared)}]")
        if self.assumptions:
            parts.append(f"assume=[{', '.join(map(quote, self.assumptions))}]")
        return f"Problem({', '.join(parts)})"

    def _repr_latex_(self) -> str:
        x, (left, right) = self.variable, self.interval
        lines = [latex(equation, x) for equation in self.equations]
        if self.lagrangian is not None:
            lines.append(rf"\mathcal{{L}} = {latex(self.lagrangian, x)}")
        lines[-1] += rf", \qquad {latex(left)} < {latex(x)} < {latex(right)}"
        for row in (
            [latex(condition, x) for condition in self.conditions],
            [f"{latex(key)} = {latex(value, x)}" for key, value in self._definitions()],
            [latex(assumption, x) for assumption in self.assumptions],
        ):
            if row:
                lines.append(r", \quad ".join(row))
        return r"$$\begin{gathered}" + r" \\ ".join(lines) + r"\end{gathered}$$"


def _refuse_misplaced_keys(let: Any) -> None:
    for key in let if isinstance(let, dict) else ():
        if key.lower() in (*_KEYS, *_SYNONYMS):
            raise InputError(f"Move {key} above [let]: all that follows [let] is read as a value.")


def substituted(problem: Problem, expr: Any, keep: Iterable[Any] = ()) -> sp.Basic:
    """`expr` with the problem's values put in, except for the symbols or names in `keep`.

    Derivatives stay unevaluated. Call this before `doit`: a name may hide the variable.
    """
    return substitute(exact(expr), _values_of(problem, keep))


def _values_of(problem: Problem, keep: Iterable[Any]) -> Values:
    kept = {name_of(sp.Symbol(key) if isinstance(key, str) else key) for key in keep}
    if not kept:
        return problem.let
    return resolved({k: v for k, v in problem._typed_values if name_of(k) not in kept})


def side_conditions(problem: Problem, keep: Iterable[Any] = ()) -> tuple[SideCondition, ...]:
    """Each (test, sign) that the typed problem needs, whether or not its operation has cancelled.

    A sign is "nonzero", "positive" or "nonnegative". The values are put in, except for `keep`.
    A test from a piecewise case is 1 outside that case, and Integral(test, limits) stands for the
    test at every point of the range. A constant that is proved to fail raises InputError.
    """
    return DomainFinder(_values_of(problem, keep), problem._value_operations).conditions(
        problem._operations
    )


def with_values(
    problem: Problem, values: Mapping[sp.Symbol, sp.Expr | None], check: bool = True
) -> Problem:
    """The problem with other values for some names. None leaves a name without one.

    Names that were defined by them follow. Unless `check` is false, values that divide by zero,
    contradict an assumption or put the points out of order raise InputError.
    """
    scope = problem._scope
    given = {
        scope.symbols.get(name_of(key), key): None if value is None else exact(value)
        for key, value in values.items()
    }
    typed = {k: v for k, v in (dict(problem._typed_values) | given).items() if v is not None}
    full = resolved(typed)
    definitions = {
        key: Definition(tuple(operations_in(value)))
        if key in given
        else problem._value_operations[key]
        for key, value in typed.items()
    }
    if check:
        interval_of(problem.conditions, problem.interval, scope, full, problem.assumptions, 0)
        check_values(full, definitions, problem._operations, problem.assumptions)
    names = {*problem.parameters, *given}.union(*(value.free_symbols for value in full.values()))
    moving = {problem.variable, *(unknown.func for unknown in problem.unknowns)}
    fixed = {name_of(key) for key in given if not mentioned(full.get(key, key)) & moving}
    changed = copy.copy(problem)
    changed.__dict__.update(
        parameters=tuple(sorted(names - {*full, problem.variable}, key=name_of)),
        _values=tuple(full.items()),
        _typed_values=tuple(typed.items()),
        _value_operations=definitions,
        _scope=replace(
            scope, values=scope.values.union(map(name_of, given)), constants=scope.constants | fixed
        ),
    )
    return changed


def read_in(problem: Problem, given: Any) -> sp.Expr:
    """One expression, from text, sympy or a number, in the problem's names. No value is put in."""
    scope = problem._scope
    expr = read_expression(given, scope) if isinstance(given, str) else adopted(exact(given), scope)
    if not isinstance(expr, sp.Expr) or expr.is_Matrix:
        raise InputError(f"A scalar expression is expected, not {plain(expr)}.")
    return expr
