"""Read the parts of a problem together, and refuse what is wrong for every command."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, pairwise
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.sympy_in_balls import forget_decisions
from symvar.core.errors import InputError, naming
from symvar.notation import input_limits as limits
from symvar.notation.formulas.parse import (
    exact,
    links_in,
    read_declaration,
    read_name,
    read_relations,
)
from symvar.notation.formulas.reader import Link, Reader
from symvar.notation.formulas.scope import Scope, name_of
from symvar.notation.formulas.substitution import Values, mentioned, resolved, substitute
from symvar.notation.formulas.typed_operations import Operation, operations_in
from symvar.notation.printing import plain
from symvar.notation.problems.conditions import (
    depth_of,
    interval_of,
    is_condition,
    localise,
    standard_points,
)
from symvar.notation.problems.domain import Definition, DomainFinder
from symvar.notation.problems.infer_scope import Formula, Given, infer_scope
from symvar.notation.syntax.names import suggestion
from symvar.notation.syntax.parser import parse
from symvar.notation.syntax.source import Source
from symvar.notation.syntax.tree import Node


@dataclass(frozen=True)
class _Part:
    """Parsed text or an exact sympy object. Reading it fills `operations` and `ranges`."""

    formula: Formula
    source: Source
    operations: list[Operation] = field(default_factory=list)
    ranges: list[list[sp.Expr]] = field(default_factory=list)

    def expression(self, scope: Scope) -> sp.Expr:
        if isinstance(self.formula, Node):
            reader = Reader(self.source, scope, self.operations)
            with reader.at(self.formula):
                return limits.checked(reader.scalar(self.formula))
        if not isinstance(self.formula, sp.Expr) or self.formula.is_Matrix:
            raise InputError(f"A scalar expression is expected, not {self.formula}.")
        expr = adopted(self.formula, scope)
        self.operations.extend(operations_in(expr))
        return expr

    def equations(self, scope: Scope) -> list[Link]:
        if isinstance(self.formula, Node):
            links = links_in(Reader(self.source, scope), self.formula)
        elif isinstance(self.formula, sp.Expr):
            links = (Link(sp.Eq(self.expression(scope), 0, evaluate=False)),)
            self.operations.clear()
        else:
            links = (Link(self.formula),)
        equations: list[Link] = []
        for link, in_left, in_right in reversed(self._without_ranges(links, scope.variables[0])):
            if not isinstance(link, sp.Eq) or link.lhs.is_Matrix or link.rhs.is_Matrix:
                raise InputError(
                    f"{self.source.text or link} is not a scalar equation. "
                    "A fact about a parameter belongs under assume. A range has two ends, "
                    f"and the variable is {scope.variables[0].name} unless --var names another."
                )
            left, right = (standard_points(adopted(s, scope), *scope.variables) for s in link.args)
            if not isinstance(self.formula, Node):
                in_left, in_right = list(operations_in(left)), list(operations_in(right))
            if equations and right == equations[0].relation.lhs and right.has(AppliedUndef):
                # y(0) = y(1) = 0 sets each to zero
                right, in_right = equations[0].relation.rhs, equations[0].right
            equations.insert(0, Link(sp.Eq(left, right, evaluate=False), in_left, in_right))
        return equations

    def _without_ranges(self, links: Sequence[Link], variable: sp.Symbol) -> list[Link]:
        """Take out each chain such as 0 < x < 1, which names the interval."""
        kept = list(links)
        for low, high in pairwise(links):
            rises = all(isinstance(k.relation, sp.Lt | sp.Le) and k in kept for k in (low, high))
            if rises and low.relation.rhs == variable == high.relation.lhs:
                self.ranges.append([low.relation.lhs, high.relation.rhs])
                self.operations.extend([*low.left, *high.right])
                kept.remove(low)
                kept.remove(high)
        return kept


def adopted(expr: sp.Basic, scope: Scope) -> sp.Basic:
    """A sympy object with the scope's symbols and unknowns in place of their namesakes."""
    own = {}
    for symbol in expr.free_symbols:
        name = name_of(symbol)
        if name in scope.symbols or name in scope.moving:
            own[symbol] = scope.meaning(name)
    return expr.xreplace({old: new for old, new in own.items() if old != new})


def _as_list(given: Any) -> list[Any]:
    single = isinstance(given, str | bytes | sp.Basic | Mapping | type)
    if single or not isinstance(given, Iterable):
        return [] if given is None else [given]
    return list(given)


def _key(key: Any) -> sp.Expr:
    """The symbol, or the function with its arguments, that a value is given to."""
    if isinstance(key, str):
        return read_declaration(key) if "(" in key else sp.Symbol(read_name(key.strip()))
    if isinstance(key, AppliedUndef) and all(
        isinstance(a, sp.Symbol | AppliedUndef) for a in key.args
    ):
        return key.func(*(a if a.is_Symbol else sp.Symbol(a.name) for a in key.args))
    if not isinstance(key, sp.Symbol):
        raise InputError(f'A name or a function such as "f(y)" is expected, not {key}.')
    return key


def declaration(given: Any) -> sp.Expr:
    if isinstance(given, sp.core.function.UndefinedFunction):
        return given(sp.Symbol("y"))
    return read_declaration(given) if isinstance(given, str) else _key(given)


def keyed_values(let: Any) -> dict[sp.Expr, Any]:
    if not isinstance(let, Mapping):
        raise InputError('let must map names to values, as in {"N": 1}.')
    keyed: dict[sp.Expr, Any] = {}
    for typed, value in let.items():
        key = _key(typed)
        if name_of(key) in map(name_of, keyed):
            raise InputError(f"{key.name} is given two values.")
        keyed[key] = value
    return keyed


def read_problem(
    statements: Sequence[Any],
    lagrangian: Any,
    let: Any,
    interval: Any,
    var: Any,
    functions: Any,
    assume: Any,
) -> dict[str, Any]:
    """The fields of a `Problem`."""
    keyed = keyed_values({} if let is None else let)
    declared = [*map(declaration, _as_list(functions)), *(k for k in keyed if not k.is_Symbol)]
    variable = None if var is None else name_of(_key(var))
    known = {*map(name_of, (*keyed, *declared)), *([variable] if variable else [])}

    def part(given: Any) -> _Part:
        if isinstance(given, str):
            return _Part(parse(Source(given), known), Source(given))
        if isinstance(given, sp.Basic):
            forget_decisions(limits.checked(given))
        return _Part(exact(given), Source(""))

    stated = [part(s) for statement in statements for s in _as_list(statement)]
    action = [] if lagrangian is None else [part(lagrangian)]
    if not stated and not action:
        raise InputError("The problem has no equation. Give one, or a Lagrangian.")
    lets = {}
    for key, value in keyed.items():
        with naming(f"In the value of {key.name}"):
            lets[key] = part(value)
    ends = [part(end) for end in _as_list(interval)]
    if interval is not None and len(ends) != 2:
        raise InputError("An interval has two ends, as in [0, 0.5]. Is there a decimal comma?")
    parts = [*stated, *action, *lets.values(), *ends]
    objects = [*(p.formula for p in parts), var, *_as_list(assume)]
    scope = infer_scope(
        Given(
            statements=[p.formula for p in (*action, *stated)],
            values={name_of(key): p.formula for key, p in lets.items() if key.is_Symbol},
            functions=declared,
            variable=variable,
            objects=[item for item in objects if isinstance(item, sp.Basic)],
        )
    )

    typed_values = dict(_value(key, value, scope) for key, value in lets.items())
    values = resolved(typed_values)
    located = [localise(link, scope) for each in stated for link in each.equations(scope)]
    everything = [equation for equation, _ in located]
    conditions = [s for s in everything if is_condition(s, scope, values)]
    equations = [s for s in everything if s not in conditions]
    integrand = action[0].expression(scope) if action else None
    assumptions = tuple(fact for given in _as_list(assume) for fact in _facts(given, scope))
    scope = _settle_unknowns(scope, equations, conditions, integrand)
    ranges = [each for statement in stated for each in statement.ranges]
    given_ends = _one_range([*ranges, [end.expression(scope) for end in ends]], values)
    order = sum(map(depth_of, equations))
    span = interval_of(conditions, given_ends, scope, values, assumptions, order)

    body = sp.Tuple(*everything, *span, *([] if integrand is None else [integrand]))
    operations = [each for _, found in located for each in found]
    operations += [each for p in (*stated, *action, *ends) for each in p.operations]
    definitions = {
        head: Definition(tuple(dict.fromkeys(p.operations)), _slots(key, scope))
        for head, (key, p) in zip(typed_values, lets.items(), strict=True)
    }
    typed = sp.Tuple(body, *assumptions, *typed_values.values())
    _refuse_unused(values, typed, [*operations, *chain(*(p.operations for p in lets.values()))])
    check_values(values, definitions, operations, assumptions)
    used = body.free_symbols.union(*(value.free_symbols for value in values.values()))
    return {
        "variable": scope.variables[0],
        "unknowns": scope.unknowns,
        "equations": tuple(equations),
        "lagrangian": integrand,
        "conditions": tuple(conditions),
        "interval": span,
        "parameters": tuple(sorted(used - {*values, *scope.variables}, key=name_of)),
        "assumptions": assumptions,
        "_values": tuple(values.items()),
        "_typed_values": tuple(typed_values.items()),
        "_operations": tuple(dict.fromkeys(operations)),
        "_value_operations": definitions,
        "_scope": _declare_found_functions(scope, body),
    }


def _one_range(ranges: list[list[sp.Expr]], values: Values) -> list[sp.Expr] | None:
    distinct = {substitute(sp.Tuple(*ends), values): ends for ends in ranges if ends}
    if len(distinct) > 1:
        shown = " and ".join(f"from {plain(a)} to {plain(b)}" for a, b in distinct.values())
        raise InputError(
            f"The interval is given as {shown}. Give one, and write an equation that changes "
            "along it with piecewise(...)."
        )
    return next(iter(distinct.values()), None)


def _slots(key: sp.Expr, scope: Scope) -> tuple[sp.Symbol, ...]:
    return tuple(scope.symbols.get(name_of(a), a) for a in key.args)


def _value(key: sp.Expr, part: _Part, scope: Scope) -> tuple[Any, sp.Expr]:
    with naming(f"In the value of {key.name}"):
        if key.is_Symbol:
            return scope.meaning(name_of(key)), part.expression(scope)
        slots, inner = _slots(key, scope), scope
        for slot in slots:
            inner = inner.binding(slot)
        body = part.expression(inner)
        named = {name_of(slot): slot for slot in slots}
        calls = [call for call in body.atoms(AppliedUndef) if name_of(call) in named]
        body = body.xreplace({call: named[name_of(call)] for call in calls})
        if calls:
            part.operations[:] = operations_in(body)
        return scope.applied[name_of(key)].func, sp.Lambda(slots, body)


def _facts(given: Any, scope: Scope) -> Sequence[sp.Basic]:
    if isinstance(given, str):
        return read_relations(given, scope)
    if given is True or given is sp.true:  # sympy has already decided it from the symbol
        return ()
    if not isinstance(given, sp.Rel | sp.And | sp.Contains):
        raise InputError(f'An assumption is a relation such as "b > 0", not {given}.')
    return [adopted(exact(fact), scope) for fact in sp.And.make_args(given)]


def _settle_unknowns(
    scope: Scope, equations: list[sp.Eq], conditions: list[sp.Eq], lagrangian: sp.Expr | None
) -> Scope:
    """Match unknowns to equations. A primed name with no condition may be a coefficient."""
    if lagrangian is not None:
        if equations:
            shown = plain(equations[0], *scope.variables)
            raise InputError(f"Give a Lagrangian or an equation, not both: {shown} is an equation.")
        return scope
    if not equations:
        raise InputError("The problem has conditions but no equation. Give one, or a Lagrangian.")
    if len(equations) == len(scope.unknowns):
        return scope
    bound = tuple(u for u in scope.unknowns if any(c.has(u.func) for c in conditions))
    others = tuple(u for u in scope.unknowns if u not in bound)
    for other in others:
        for unknown in bound:
            if other.name.endswith(unknown.name):
                product = f"{other.name.removesuffix(unknown.name)}*{unknown.name}"
                raise InputError(
                    f"{other.name} is read as one name. For a product, write {product}."
                )
    if len(bound) == len(equations):
        return replace(scope, unknowns=bound, functions=(*scope.functions, *others))
    names = ", ".join(unknown.name for unknown in scope.unknowns)
    listed = "; ".join(plain(equation, *scope.variables) for equation in equations)
    raise InputError(
        f"Each unknown needs one equation, but the unknowns are {names} and the equations are "
        f"{listed}. A condition needs its point, as in {scope.unknowns[0].name}(0) = 1."
    )


def _declare_found_functions(scope: Scope, body: sp.Basic) -> Scope:
    """Declare the undefined functions that came in as sympy objects."""
    found = {}
    for call in sorted(body.atoms(AppliedUndef), key=sp.default_sort_key):
        if name_of(call) not in scope.applied:
            names = [getattr(a, "name", f"z{i}") for i, a in enumerate(call.args)]
            found[call.func] = call.func(*map(sp.Symbol, names))
    return replace(scope, functions=(*scope.functions, *found.values())) if found else scope


def _refuse_unused(values: Values, body: sp.Basic, operations: Sequence[Operation]) -> None:
    heads = {each.function for each in operations}  # sympy may have cancelled a name, as in a/a
    used = mentioned(body) | (heads & values.keys())
    for key in (key for key in values if key not in used):
        names = {name_of(other) for other in used - values.keys()}
        hint = suggestion(key.name, names) or f" Its names are {', '.join(sorted(names))}."
        raise InputError(f"{key.name} is given a value but does not occur in the problem.{hint}")


def check_values(
    values: Values,
    definitions: Mapping[Any, Definition],
    operations: Sequence[Operation],
    facts: Sequence[sp.Basic],
) -> None:
    """Refuse values that make a division by zero, or that contradict an assumption."""
    if not values:
        return
    DomainFinder(values, definitions, divisors_only=True).conditions(operations)
    for fact in facts:
        full = substitute(fact, values)
        if full.is_Relational and not full.free_symbols:
            full = full.func(*full.args) if all(a.is_extended_real for a in full.args) else full
        if full is sp.false:
            raise InputError(f"The values given contradict the assumption {plain(fact)}.")
