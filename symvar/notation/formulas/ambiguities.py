"""Refuse what can be read two ways, and show both.

Nothing here gives a formula its meaning: a function raises an error, returns one or does nothing.
"""

import re

from symvar.notation.formulas.interfaces import TermReader
from symvar.notation.formulas.scope import is_function, name_of
from symvar.notation.function_names import ELEMENTARY, FORMS, SPECIAL
from symvar.notation.syntax.leibniz import after_d
from symvar.notation.syntax.names import suggestion
from symvar.notation.syntax.tree import Node


def two_ways(term: TermReader, head: Node, inner: Node, last: Node | None = None) -> Exception:
    """The error for `head` followed by `inner`, which may or may not take in what follows."""
    typed, text = term.reader.typed, term.reader.source.text
    rest = [part for part in term.parts[term.position :] if part.kind == "factor"]
    start, used, last = typed(head), term.previous, last or rest[0]
    tail = text[used.end : last.end].strip()
    narrow = f"({start}({typed(inner, used)})){'' if tail[:1] in '*/' else '*'}{tail}"
    return term.reader.source.ambiguous(narrow, f"{start}({typed(inner, last)})", used.end)


def check_juxtaposition(term: TermReader, after: Node) -> None:
    """Refuse a number straight after a number or a name, and a mixed fraction."""
    before, atom, typed = term.previous, after.atom, term.reader.typed
    if atom.kind == "NUMBER" and before.atom.kind in ("NUMBER", "NAME") and not after.suffixes:
        raise term.reader.error("An operator such as * or ^ is missing here.", after)
    whole = before.core().kind == "NUMBER" and before.core().text.isdigit()
    is_frac = atom.kind == "fraction" and atom.text == "frac" and not after.suffixes
    if whole and is_frac and all(part.core().kind == "NUMBER" for part in atom.parts):
        first, second = typed(before), typed(after)
        raise term.reader.source.ambiguous(
            f"{first} + {second}", f"{first} * {second}", after.start
        )


def check_power(term: TermReader, factor: Node, script: Node, pending: list[Node]) -> None:
    """Refuse x^2^3 and e^2x."""
    source, exponent = term.reader.source, script.parts[-1]
    base = source.text[factor.start : script.start]
    power = source.text[script.parts[0].start : script.end]
    opening, closing = "{}" if source.latex else "()"
    if pending:
        tail = source.text[script.end : pending[0].end]
        wide = f"{base}^{opening}{power}{tail}{closing}"
        raise source.ambiguous(f"({base}^{power}){tail}", wide, pending[0].start)
    if exponent.kind not in ("NUMBER", "NAME") or not _runs_on(term, factor, script):
        return
    after = term.parts[term.position + (term.parts[term.position].kind == "TIMES")]
    tail = source.text[script.end : after.end]
    narrow = f"({base}^{power}){'' if tail.lstrip()[0] == '/' else '*'}{tail}"
    raise source.ambiguous(narrow, f"{base}^{opening}{power}{tail}{closing}", script.end)


def _runs_on(term: TermReader, factor: Node, script: Node) -> bool:
    """Whether an exponent without brackets might take in what follows it, as in e^2x."""
    after, exponent = term.next, script.parts[-1]
    if after is None or after.atom.kind == "BAR":
        return False
    if after.kind == "TIMES":
        below = term.parts[term.position + 1].core()
        is_one = len(script.parts) == 1 and exponent.text == "1"
        return is_one and after.text == "/" and below.kind == "NUMBER" and below.text != "1"
    if exponent.kind == "NAME" and after.is_bracket and exponent.text in term.scope.applied:
        return True
    if after.start > script.end:
        return False
    base = factor.atom
    if base.kind == "NUMBER" or (base.text == "e" and "e" not in term.scope.known):
        return not term.reader.source.latex or after.atom.kind == "NAME"
    if term.reader.source.latex or after.atom.kind != "NAME":
        return False
    name = after.atom.text  # x^2y'' and x^2sin(x) are products, but x^2n may not be
    return name not in term.scope.applied and not is_function(term.scope, after)


def check_divisor(term: TermReader, sign: Node, first: Node) -> None:
    """Refuse 1/2x, where `first` is the 2."""
    after, typed = term.juxtaposed(), term.reader.typed
    if after and after.atom.kind not in ("leibniz", "integral", "BIG"):
        above = term.reader.source.text[term.parts[0].start : sign.start].strip()
        below = typed(first, term.previous)
        raise term.reader.source.ambiguous(
            f"({above}/{below})*{typed(after)}",
            f"{above}/({below}*{typed(after)})",
            after.start,
        )


def check_operand(term: TermReader, sign: Node, first: Node) -> None:
    """Refuse d/dx(y)^2, where the power may be inside the derivative or outside it."""
    is_attached = first.is_bracket and first.start == sign.end
    if is_attached and first.suffixes and not term.reader.source.latex:
        raise _inside_or_after(term, sign, first)


def check_differential(term: TermReader, factor: Node) -> None:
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


def check_bracketed_order(term: TermReader, factor: Node) -> None:
    """Plain y^(4) is a power, unless it stands where the leading derivative would."""
    script, text = factor.parts[-1], term.reader.source.text
    typed = re.fullmatch(r"\^\(([3-9])\)", term.reader.typed(script))
    leads = "=" in text[script.end :] and not re.search("['′″=]|/d", text[: script.start])
    if typed and (leads or term.bracket()):
        name = factor.atom.text
        primed = name + "'" * int(typed[1])
        raise term.reader.source.ambiguous(primed, f"{name}^{typed[1]}", script.start)


def value_or_product(term: TermReader, factor: Node, bracket: Node) -> Exception:
    """The error for a bracket that may be a point or a factor."""
    head, inside = term.reader.typed(factor), term.reader.typed(bracket.atom.parts[0])
    return term.reader.source.ambiguous(
        f"the product {head}*({inside})", f"the value of {head} at {inside}", bracket.start
    )


def check_count(term: TermReader, bracket: Node, name: str, counts: range) -> None:
    """Refuse a call with the wrong number of arguments."""
    if len(bracket.arguments) not in counts:
        number = f"{counts[0]}{' or more' if len(counts) > 2 else ' or 2' * (len(counts) - 1)}"
        message = f"{name} takes {number} argument{'s' * (counts[-1] > 1)}."
        commas = bracket.atom.parts[0].parts[1::2]
        raise term.reader.source.stray_comma((commas or [bracket])[0].start, message)


def product_or_call(term: TermReader, factor: Node, bracket: Node, is_moving: bool) -> Exception:
    """The error for a name that is not declared, but stands before what look like arguments."""
    name, reader = factor.atom.text, term.reader
    inside = reader.typed(bracket.atom.parts[0])
    usual = inside if is_moving or len(bracket.arguments) > 1 else "x"
    hint = suggestion(name, {*ELEMENTARY, *SPECIAL, *FORMS}) if len(name) > 2 else ""
    if len(bracket.arguments) > 1:
        message = f'The function {name} is not known.{hint} To declare it: "{name}({usual})".'
        return reader.source.stray_comma(bracket.atom.parts[0].parts[1].start, message)
    return reader.error(
        f"This can be read two ways: the product {name}*({inside}) or a function {name} at "
        f'{inside}. Write the *, or declare the function (--function "{name}({usual})").{hint}',
        factor,
    )


def check_braced_argument(term: TermReader, function: Node, first: Node) -> None:
    r"""Refuse \sin{x}^2."""
    if first.atom.text == "{" and first.suffixes:
        raise _inside_or_after(term, function, first)


def _inside_or_after(term: TermReader, head: Node, first: Node) -> Exception:
    """The error for a suffix that may belong to the argument `first`, or to the whole."""
    whole, inner = term.reader.typed(head), term.reader.typed(first.atom)
    tail = term.reader.source.text[first.atom.end : first.end]
    return term.reader.source.ambiguous(
        f"({whole}{inner}){tail}" if first.is_bracket else f"{whole}({inner}){tail}",
        f"{whole}({inner}{tail})",
        first.atom.end,
    )
