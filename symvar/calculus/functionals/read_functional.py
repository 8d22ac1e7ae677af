"""Functionals and equations in named fields, from text or from sympy."""

import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symvar.algebra.functions import domain_in
from symvar.algebra.zero_test import is_finite
from symvar.calculus.assumptions import Facts, lost_conditions
from symvar.calculus.functionals.functional import Functional
from symvar.calculus.functionals.places import On, Region
from symvar.core.errors import InputError, UnsupportedError
from symvar.notation.formulas.parse import (
    Scope,
    exact,
    operations_typed,
    read_declaration,
    read_expression,
    read_name,
    read_relations,
)
from symvar.notation.formulas.scope import name_of
from symvar.notation.formulas.substitution import resolved, substitute
from symvar.notation.printing import plain
from symvar.notation.problems.domain import DomainFinder
from symvar.notation.problems.statements import adopted


def as_list(given: Any) -> list[Any]:
    alone = isinstance(given, str | sp.Basic) or not isinstance(given, Iterable)
    return [given] if alone and not isinstance(given, sp.Tuple) else list(given)


def _read_declarations(given: Any) -> list[sp.Expr]:
    found: list[sp.Expr] = []
    for each in as_list(given):
        texts = re.split(r"(?<=\))\s*[,;]?\s*(?=[^\s,;])", each) if isinstance(each, str) else ()
        found += map(read_declaration, texts) if isinstance(each, str) else [each]
    for each in found:
        if not isinstance(each, AppliedUndef):
            raise InputError(f'Declare a function with its variables, as in "u(x)", not {each!r}.')
    return found


@dataclass(frozen=True)
class Setting:
    """The names in which formulas are read, and the values that are put into them."""

    scope: Scope
    values: Mapping[Any, sp.Expr]
    region: Region | None = None

    @property
    def fields(self) -> tuple[sp.Expr, ...]:
        return self.scope.unknowns

    def expression(self, given: Any) -> sp.Expr:
        found = read_expression(given, self.scope) if isinstance(given, str) else exact(given)
        if not isinstance(found, sp.Expr) or found.is_Matrix:
            raise InputError(f"A scalar expression is expected, not {given!r:.80}.")
        return self._settled(found)

    def relations(self, given: Any) -> list[sp.Basic]:
        """The relations in `given`. Text may end in `on` and a part of the region's boundary."""
        if isinstance(given, On):
            return [On(each, given.args[1]) for each in self.relations(given.relation)]
        if isinstance(given, str) and (match := re.fullmatch(r"(.*)\son\s+(\S+)\s*", given, re.S)):
            if self.region is None:
                raise InputError(f'"{given}" names a part of a boundary, but no region is given.')
            return [self.region.on(match[2], each) for each in self.relations(match[1])]
        links = read_relations(given, self.scope) if isinstance(given, str) else [exact(given)]
        found: list[sp.Basic] = []
        for link in reversed(links):
            link = sp.Eq(link, 0, evaluate=False) if isinstance(link, sp.Expr) else link
            if not link.is_Relational or any(side.is_Matrix for side in link.args):
                raise InputError(f"A scalar relation is expected, not {given!r:.80}.")
            left, right = map(self._settled, link.args)
            if found and link.is_Equality and found[0].is_Equality and right == found[0].lhs:
                right = found[0].rhs  # u(0) = u(1) = 0 sets each to zero
            found.insert(0, link.func(left, right, evaluate=False))
        return found

    def require_domain_kept(self, given: Any, read: sp.Basic, moving: Collection[Any]) -> None:
        """Refuse text whose domain in the `moving` names is narrower than that of what was read."""
        if not isinstance(given, str):
            return
        typed = DomainFinder(self.values, {}).conditions(operations_typed(given, self.scope))
        settled = ((self._settled(test), sign) for test, sign in typed if test.has(*moving))
        # An integral is a divisor if the formula shows it as one, and else a range for a test.
        unseen = (each for each in settled if each not in domain_in(read))
        tests: Any = [(getattr(test, "function", test), sign) for test, sign in unseen]
        if lost := lost_conditions(tests, read, Facts()):
            raise UnsupportedError(
                f"the formula needs {plain(lost[0])}, but what asks for that cancels out of it. "
                "Write the formula without that part."
            )

    def _settled(self, expr: sp.Expr) -> sp.Expr:
        expr = substitute(adopted(expr, self.scope), self.values)
        if not is_finite(expr):
            raise InputError(f"{expr} is not finite. An infinite interval must be cut off.")
        for field in self.fields:
            if any(len(call.args) != len(field.args) for call in expr.atoms(field.func)):
                raise InputError(f"{field.func} takes the arguments of {field}.")
        return expr.replace(lambda e: isinstance(e, sp.Integral), self._integral)

    def _integral(self, integral: sp.Integral) -> sp.Expr:
        """An integral over a named place as such, and a bound variable under the fields' name."""
        variables, (bound, *ends) = self.scope.variables, integral.limits[0]
        if any(len(limit) < 3 for limit in integral.limits):
            if self.region is None or ends or len(integral.limits) > 1:
                raise InputError(f"Give {integral} its limits, or name a region to integrate over.")
            return self.region.integral(integral.function, bound)
        takes = any(call.has(bound) for f in self.fields for call in integral.atoms(f.func))
        if takes and len(variables) == 1 and variables[0] not in integral.function.free_symbols:
            return integral.xreplace({bound: variables[0]})
        return integral


def setting(
    fields: Any, let: Any = None, functions: Any = (), region: Region | None = None
) -> Setting:
    unknowns = _read_declarations(fields)
    variables = unknowns[0].args if unknowns else ()
    if not variables or any(u.args != variables for u in unknowns):
        raise InputError('Give fields that all have the same variables, as in ["u(x)", "v(x)"].')
    if not all(x.is_Symbol for x in variables) or len(set(variables)) < len(variables):
        raise InputError(f"The arguments of {unknowns[0]} must be different symbols.")
    if region is not None and not (isinstance(region, Region) and region.variables == variables):
        raise InputError(f"The region must be a Region in the variables {variables}.")
    if not isinstance(let or {}, Mapping):
        raise InputError('let must map names to values, as in {"k": 1}.')
    keyed = {_key(key): value for key, value in (let or {}).items()}
    declared = [*_read_declarations(functions), *(key for key in keyed if not key.is_Symbol)]
    names = [*map(name_of, (*unknowns, *variables, *{*declared, *keyed}))]
    if len(set(names)) < len(names):
        raise InputError(f"{max(names, key=names.count)} is declared twice.")
    own = {name_of(key): key for key in keyed if key.is_Symbol}
    scope = Scope(variables, tuple(unknowns), tuple(declared), frozenset(own), objects=own)
    values = {}
    for key, given in keyed.items():
        inner, slots = scope, [scope.symbols.get(name_of(a), sp.Symbol(a.name)) for a in key.args]
        for slot in slots:
            inner = inner.binding(slot)
        value = (own_names := Setting(inner, {}, region)).expression(given)
        own_names.require_domain_kept(given, value, [*slots, *(u.func for u in unknowns)])
        values[key.func if slots else key] = sp.Lambda(tuple(slots), value) if slots else value
    return Setting(scope, resolved(values), region)


def setting_of(
    expr: sp.Expr, variables: tuple[sp.Symbol, ...] = (), fields: tuple[sp.Expr, ...] = ()
) -> Setting:
    """The names that `expr` uses, apart from its `fields`, for reading more text about it."""
    calls = (c for c in expr.atoms(AppliedUndef) if all(a.is_Symbol for a in c.args))
    others = sorted((c for c in calls if c.func not in {f.func for f in fields}), key=str)
    objects = {symbol.name: symbol for symbol in expr.free_symbols}
    return Setting(Scope(variables, functions=(*others,), objects=objects), {})


def _key(key: Any) -> sp.Expr:
    if isinstance(key, str):
        return read_declaration(key) if "(" in key else sp.Symbol(read_name(key.strip()))
    if not isinstance(key, sp.Symbol | AppliedUndef):
        raise InputError(f'A name or a function such as "f(u)" is expected, not {key!r:.80}.')
    return key


def read_functional(given: Any, subject_to: Any, names: Setting) -> Functional:
    """A functional, checked to be one number that depends on each field."""
    expr = names.expression(given)
    names.require_domain_kept(given, expr, [field.func for field in names.fields])
    admissible = [each for relation in as_list(subject_to) for each in names.relations(relation)]
    if loose := expr.free_symbols & set(names.scope.variables):
        x = min(loose, key=str)
        raise InputError(
            f"This is a function of {x}, not a functional. Integrate it, as in "
            f"integral(..., {x}, 0, 1), and give each field outside an integral its point."
        )
    for field in names.fields:
        if not sp.Tuple(expr, *admissible).has(field.func):
            raise InputError(f"The field {field} does not occur in the functional.")
    return Functional(expr, names.fields, admissible)
