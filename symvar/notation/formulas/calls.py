"""Read a name within a term: a symbol, an unknown, or a function with its arguments."""

import re
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import sympy as sp

from symvar.notation import input_limits as limits
from symvar.notation.formulas.operations import derivative, derivative_at, value_at
from symvar.notation.formulas.scope import derivative_order, is_bessel, name_of
from symvar.notation.formulas.typed_operations import Operation, operations_in
from symvar.notation.function_names import (
    BESSEL,
    ELEMENTARY,
    FORMS,
    MATRIX_FUNCTIONS,
    SPECIAL,
    TRIGONOMETRIC,
    arity,
)
from symvar.notation.syntax.leibniz import after_d
from symvar.notation.syntax.names import is_letter, suggestion
from symvar.notation.syntax.tree import Node, branch

if TYPE_CHECKING:
    from symvar.notation.formulas.products import Term


def is_function(term: "Term", factor: Node) -> bool:
    """Whether a factor is the name of a built-in function."""
    name = factor.atom.text
    if factor.atom.kind != "NAME" or name in term.scope.known:
        return False
    return name in ELEMENTARY or name.startswith("log_") or _needs_bracket(factor)


def _needs_bracket(factor: Node) -> bool:
    name = factor.atom.text
    has_order = name in BESSEL and any(_is_subscript(suffix) for suffix in factor.suffixes)
    return name in SPECIAL or name in FORMS or is_bessel(name) or has_order


def _is_subscript(suffix: Node) -> bool:
    return suffix.kind == "script" and suffix.text != "^"


def _bracket(term: "Term") -> Node | None:
    """The next factor if it is a bracket, looking through the braces of {(x)}."""
    after = term.juxtaposed()
    if after and after.atom.text == "{(":
        return branch("factor", after.atom.parts[0].core(), *after.suffixes)
    return after if after and after.is_bracket else None


def named(term: "Term", factor: Node) -> sp.Expr:
    name, scope = factor.atom.text, term.scope
    if name in scope.applied:
        return _declared(term, factor)
    if is_function(term, factor) and (_bracket(term) or name in ELEMENTARY or name[:4] == "log_"):
        return _built_in(term, factor)
    partial_derivative = _subscript_derivative(term, name)
    if partial_derivative is not None:
        return _taken(term, partial_derivative, factor, factor.suffixes)
    _refuse_loose_differential(term, factor)
    if name in scope.constants and any(map(derivative_order, factor.suffixes)):
        raise term.reader.error(
            f"{name} has a constant value, so its derivative is zero. If the mark is part of "
            "the name, choose a name without it.",
            factor,
        )
    value = term.suffixed(_note(term, scope.meaning(name)), factor.suffixes, factor)
    bracket = _bracket(term)
    if bracket is None or any(suffix.kind != "PRIME" for suffix in factor.suffixes):
        return value
    return _before_bracket(term, value, factor, bracket)


def _note(term: "Term", value: sp.Expr) -> sp.Expr:
    """Record the use of a name or a declared function, whose value may have a domain."""
    term.reader.operations.extend(operations_in(value))
    return value


def _before_bracket(term: "Term", value: sp.Expr, factor: Node, bracket: Node) -> sp.Expr:
    """b(1 + x) is a product, but k(x), k(0) and g(x, y) look like functions."""
    name, scope, reader = factor.atom.text, term.scope, term.reader
    inner, inside = bracket.arguments[0].core(), reader.typed(bracket.atom.parts[0])
    is_moving = inner.kind == "NAME" and inner.text in scope.moving
    if len(bracket.arguments) == 1:
        if is_moving and name in scope.varying:
            return term.suffixed(value, term.take().suffixes, bracket)
        if name == "gamma" and name not in scope.known and not bracket.names():
            raise reader.source.ambiguous(f"gamma*({inside})", f"Gamma({inside})", factor.start)
        if not (is_moving or inner.kind == "NUMBER"):
            return value
    usual = inside if is_moving or len(bracket.arguments) > 1 else "x"
    hint = suggestion(name, {*ELEMENTARY, *SPECIAL, *FORMS}) if len(name) > 2 else ""
    if len(bracket.arguments) > 1:
        message = f'The function {name} is not known.{hint} To declare it: "{name}({usual})".'
        raise reader.source.stray_comma(bracket.atom.parts[0].parts[1].start, message)
    raise reader.error(
        f"This can be read two ways: the product {name}*({inside}) or a function {name} at "
        f'{inside}. Write the *, or declare the function (--function "{name}({usual})").{hint}',
        factor,
    )


def _refuse_loose_differential(term: "Term", factor: Node) -> None:
    """A d that is no part of a derivative would otherwise cancel, as in dT/(r dr)."""
    name, scope, after = factor.atom.text, term.scope, term.juxtaposed()
    variables = set(map(name_of, scope.variables))
    is_loose = name == "∂" or after_d(name, scope.known) in variables
    if name == "d" and name not in scope.known and not factor.suffixes and after:
        is_loose = after.atom.text in variables and after.start == factor.end
    if is_loose:
        raise term.reader.error(
            "This differential is not part of a derivative such as dy/dx, nor of an integral. "
            "For a product, write d*x.",
            factor,
        )


def _subscript_derivative(term: "Term", name: str) -> sp.Expr | None:
    """u_xx, where u is a function of several variables."""
    stem, _, label = name.partition("_")
    scope = term.scope
    if name in scope.known or stem not in scope.applied or len(scope.applied[stem].args) < 2:
        return None
    value = scope.meaning(stem)
    variables = {name_of(argument): argument for argument in value.args}
    marks = re.findall("|".join(map(re.escape, sorted(variables, key=len, reverse=True))), label)
    if "".join(marks) != label.replace("_", ""):
        return None
    for mark in marks:
        value = derivative(value, variables[mark])
    return value


def _declared(term: "Term", factor: Node) -> sp.Expr:
    """An unknown or a declared function, with its primes and perhaps its arguments."""
    usual, suffixes = term.scope.meaning(factor.atom.text), list(factor.suffixes)
    _refuse_bracketed_order(term, factor)
    value, order = usual, 0
    while suffixes and (count := derivative_order(suffixes[0])):
        mark = suffixes.pop(0)
        by = usual.args[0] if len(usual.args) == 1 else term.variable(mark)
        value, order = derivative(value, by, count), order + count
    bracket = _bracket(term)
    is_coefficient = name_of(usual) not in term.scope.moving and len(usual.args) == 1
    if is_coefficient and bracket and not suffixes and len(bracket.arguments) == 1:
        term.take()
        value = derivative_at(usual.func, order, term.reader.scalar(bracket.arguments[0]))
        return term.suffixed(_note(term, value), bracket.suffixes, bracket)
    return _taken(term, value, factor, suffixes)


def _refuse_bracketed_order(term: "Term", factor: Node) -> None:
    """Plain y^(4) is a power, unless it stands where the leading derivative would."""
    script, text = factor.parts[-1], term.reader.source.text
    typed = re.fullmatch(r"\^\(([3-9])\)", term.reader.typed(script))
    leads = "=" in text[script.end :] and not re.search("['′″=]|/d", text[: script.start])
    if typed and (leads or _bracket(term)):
        name = factor.atom.text
        primed = name + "'" * int(typed[1])
        raise term.reader.source.ambiguous(primed, f"{name}^{typed[1]}", script.start)


def _taken(term: "Term", value: sp.Expr, factor: Node, suffixes: Sequence[Node]) -> sp.Expr:
    """A function or its derivative, at the point in the bracket that follows, if one does."""
    bracket = _bracket(term)
    if bracket and suffixes:  # y^2(0) is a value, and y^2 (1 - y) a product
        if bracket.arguments[0].core().kind in ("NUMBER", "NAME"):
            if bracket.suffixes:
                raise term.reader.error("Write the power after the bracket only.", bracket)
            return term.suffixed(_note(term, at_point(term, value, factor)), suffixes, factor)
        if not bracket.names() & term.scope.moving:
            raise _value_or_product(term, factor, bracket)
    elif bracket:
        return term.suffixed(_note(term, at_point(term, value, factor)), bracket.suffixes, bracket)
    return term.suffixed(_note(term, value), suffixes, factor)


def _value_or_product(term: "Term", factor: Node, bracket: Node) -> Exception:
    head, inside = term.reader.typed(factor), term.reader.typed(bracket.atom.parts[0])
    return term.reader.source.ambiguous(
        f"the product {head}*({inside})", f"the value of {head} at {inside}", bracket.start
    )


def at_point(term: "Term", value: sp.Expr, value_of: Node) -> sp.Expr:
    """Take the next bracket as the point at which a function or its derivative is wanted."""
    bracket = _bracket(term)
    assert bracket is not None
    term.take()
    function = value.expr if value.is_Derivative else value
    _check_count(term, bracket, function.name, range(len(function.args), len(function.args) + 1))
    points = [term.reader.scalar(argument) for argument in bracket.arguments]
    if any(point.has(function.func) for point in points):
        raise _value_or_product(term, value_of, bracket)
    if not value.is_Derivative:
        return function.func(*points)
    moved = [(old, new) for old, new in zip(function.args, points, strict=True) if old != new]
    if value_of.atom.kind == "leibniz" and any(new.has(old) for old, new in moved):
        raise _value_or_product(term, value_of, bracket)
    if len(moved) == 1 and moved[0][0].is_Symbol:
        return value_at(value, *moved[0], term.scope.varying)
    return sp.Subs(value, *zip(*moved, strict=True)) if moved else value


def _check_count(term: "Term", bracket: Node, name: str, counts: range) -> None:
    if len(bracket.arguments) not in counts:
        number = f"{counts[0]}{' or more' if len(counts) > 2 else ' or 2' * (len(counts) - 1)}"
        message = f"{name} takes {number} argument{'s' * (counts[-1] > 1)}."
        commas = bracket.atom.parts[0].parts[1::2]
        raise term.reader.source.stray_comma((commas or [bracket])[0].start, message)


def _built_in(term: "Term", factor: Node) -> sp.Expr:
    name, reader = factor.atom.text, term.reader
    function, suffixes = _function(term, factor)
    order = 0
    while suffixes and suffixes[0].kind == "PRIME":
        order += len(suffixes.pop(0).text)
    if len(suffixes) > 1 or any(suffix.text != "^" for suffix in suffixes):
        raise reader.error(f"{name} can carry primes and one power only.", suffixes[-1])
    exponent = reader.value(suffixes[0]) if suffixes else sp.S.One
    if exponent == -1:
        inverse = f"a{name}(z)" if name in TRIGONOMETRIC else "the inverse function"
        raise reader.source.ambiguous(inverse, f"1/{name}(z)", suffixes[0].start)
    bracket = _bracket(term)
    if bracket is None:
        arguments = [_bare_argument(term, factor)]
    else:
        term.take()
        if name in FORMS:
            if factor.suffixes:
                raise reader.error("Write this after the bracket.", factor.suffixes[0])
            return term.suffixed(reader.form(name, bracket.arguments), bracket.suffixes, bracket)
        _check_count(term, bracket, name, range(1, 2) if order else arity(function))
        arguments = [reader.value(argument) for argument in bracket.arguments]
    if name not in (*MATRIX_FUNCTIONS, "tr") and any(a.is_Matrix for a in arguments):
        raise reader.error(f"{name} cannot take a matrix.", factor)
    call = partial(limits.apply, function) if isinstance(function, type) else function
    value = derivative_at(call, order, arguments[0]) if order else call(*arguments)
    reader.operations.extend(_operations_of(function, arguments))
    if bracket and bracket.suffixes:
        if suffixes:
            raise reader.error("Write the power in one place only.", bracket.suffixes[0])
        return term.suffixed(value, bracket.suffixes, branch("factor", factor, bracket))
    return reader.power(value, exponent) if suffixes else value


def _operations_of(function: Any, arguments: Sequence[sp.Expr]) -> list[Operation]:
    """The operations in one call. A logarithm to a base, for one, is two of them and a division."""
    if isinstance(function, type):
        return [Operation(function, tuple(arguments))]
    if any(argument.is_Matrix for argument in arguments):
        return []
    slots = {sp.Dummy(): argument for argument in arguments}
    return [
        each._replace(arguments=tuple(a.xreplace(slots) for a in each.arguments))
        for each in operations_in(function(*slots))
        if each.function not in slots
    ]


def _function(term: "Term", factor: Node) -> tuple[Any, list[Node]]:
    """The function that a name denotes, given its order or base, and its remaining suffixes."""
    name = factor.atom.text
    subscripts = [suffix for suffix in factor.suffixes if _is_subscript(suffix)]
    stem, _, label = name.partition("_")
    if (stem not in BESSEL and stem != "log") or not (label or subscripts):
        return ELEMENTARY.get(name) or SPECIAL.get(name), list(factor.suffixes)
    if label:
        digits = re.match("[0-9]*", label)[0]  # type: ignore[index]
        letter = label[len(digits) :]
        if subscripts or (letter and not is_letter(letter) and letter not in term.scope.known):
            raise term.reader.error(f"If {name} is a factor, write {name}*(...).", factor)
        index = limits.decimal(digits or "1") * (term.scope.meaning(letter) if letter else 1)
    else:
        index = term.reader.value(subscripts[0])
    rest = [suffix for suffix in factor.suffixes if suffix not in subscripts[:1]]
    if stem == "log":
        return (lambda z: ELEMENTARY["log"](z, index)), rest
    return partial(limits.apply, BESSEL[stem], index), rest


def _bare_argument(term: "Term", function: Node) -> sp.Expr:
    """The argument in sin x, sin 2x or cosh Nx. It may have several factors if the last moves."""
    first = term.juxtaposed()
    if first is None:
        name = function.atom.text
        raise term.reader.error(f"{name} needs an argument: write {name}(...).", function)
    if first.atom.text == "{" and first.suffixes:
        term.take()
        whole, inner = term.reader.typed(function), term.reader.typed(first.atom)
        tail = term.reader.source.text[first.atom.end : first.end]
        raise term.reader.source.ambiguous(
            f"{whole}({inner}){tail}", f"{whole}({inner}{tail})", first.atom.end
        )
    factors = [term.unit()]
    is_closed = first.atom.kind == "group"
    while not is_closed and (after := term.juxtaposed()) and not _ends_argument(term, after):
        so_far = sp.Mul(*factors)
        is_fixed = not {name_of(symbol) for symbol in so_far.free_symbols} & term.scope.moving
        ends_well = after.atom.text in (*term.scope.moving, "pi") or _leads_to_variable(term)
        is_plain = after.atom.kind == "NAME" and after.atom.text != "e"
        if function.atom.text == "sqrt" or not (is_plain and is_fixed):
            raise term.two_ways(function, first)
        if not (ends_well or so_far.is_number):
            raise term.two_ways(function, first)
        factors.append(term.unit())
    if not is_closed and term.next and term.next.kind == "TIMES":
        following = term.parts[term.position + 1]
        if not _ends_argument(term, following) and term.reader.typed(term.next) in "*/":
            raise term.two_ways(function, first)
    return sp.Mul(*factors) if len(factors) > 1 else factors[0]


def _ends_argument(term: "Term", factor: Node) -> bool:
    is_operator = factor.atom.kind in ("leibniz", "integral", "BIG")
    return is_operator or is_function(term, factor)


def _leads_to_variable(term: "Term") -> bool:
    for part in term.parts[term.position :]:
        if part.atom.kind != "NAME" or is_function(term, part):
            break
        if part.atom.text in term.scope.moving:
            return True
    return False
