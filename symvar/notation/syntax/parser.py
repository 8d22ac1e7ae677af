"""Tokens to a syntax tree, by the LALR grammar in grammar.lark."""

from collections.abc import Iterator, Set
from dataclasses import replace
from functools import cache
from importlib.resources import files
from typing import Any

import lark

from symvar.notation import input_limits as limits
from symvar.notation.syntax.leibniz import Leibniz, after_d
from symvar.notation.syntax.names import is_letter
from symvar.notation.syntax.source import Source
from symvar.notation.syntax.tokens import Token, scan
from symvar.notation.syntax.tree import Node, branch

# These rules keep their first token as their text, and drop the one that closes them.
_HEADED = {"group": -1, "table": -1, "fraction": None, "root": None, "script": None}


class _Supplied(lark.lexer.Lexer):
    """Hands lark the tokens that are already scanned."""

    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[lark.Token]:  # type: ignore[override]
        for token in tokens:
            yield lark.Token(token.kind, token.text, token.start, end_pos=token.end)


@cache
def _parser() -> lark.Lark:
    grammar = files(__package__).joinpath("grammar.lark").read_text(encoding="utf-8")
    return lark.Lark(grammar, parser="lalr", lexer=_Supplied)


def parse(source: Source, known: Set[str]) -> Node:
    """The comma-separated items of a formula. `known` holds the names that were declared."""
    tokens = _mark_measures(source, scan(source, known), known)
    try:
        tree = _parser().parse(tokens)
    except lark.UnexpectedToken as error:
        raise _syntax_error(source, tokens, error.token) from None
    return _convert(tree.children[0], Leibniz(source, known), 0)


def _syntax_error(source: Source, tokens: list[Token], token: lark.Token) -> Exception:
    if not tokens:
        return source.error("The formula is empty.", 0)
    if token.type == "$END":
        return source.error("The formula ends too soon.", tokens[-1].end)
    start = token.start_pos or 0
    message = f"{source.text[start : token.end_pos]} cannot stand here."
    if token.type == "COMMA":
        return source.stray_comma(start, "A comma cannot stand here.")
    if token.type in ("CLOSE", "TIMES", "RELATION", "POWER", "PRIME"):
        message = f"A number, a name or a bracket is missing before this: {message}"
    return source.error(message, start)


def _convert(tree: Any, leibniz: Leibniz, depth: int) -> Node:
    if isinstance(tree, lark.Token):
        return Node(tree.type, str(tree), tree.start_pos or 0, tree.end_pos or 0)
    kind, children = str(tree.data), tree.children
    if depth > 6 * limits.MAX_NESTING + 6:
        raise leibniz.source.error(
            f"This is nested past the limit of {limits.MAX_NESTING} levels.", 0
        )
    while kind == "items" and getattr(children[0], "data", "") == "items":
        children = children[0].children + children[1:]
    cost = 4 if kind in ("root", "fraction") and isinstance(children[1], lark.Tree) else 1
    cost = 1 if cost > 1 and children[1].data == "group" else cost
    parts = [_convert(child, leibniz, depth + cost) for child in children]
    if kind == "term":
        return branch(kind, *leibniz.in_term(parts))
    node = branch(kind, *parts)
    if kind in _HEADED:
        node = replace(node, text=parts[0].text, parts=tuple(parts[1 : _HEADED[kind]]))
    if kind == "group" and node.text == "{" and node.core().is_bracket and not node.core().suffixes:
        return replace(node, text="{(")  # \sin{\left(x\right)} is a call, y^{(4)} a derivative
    return leibniz.in_fraction(node) if kind == "fraction" else node


def _mark_measures(source: Source, tokens: list[Token], known: Set[str]) -> list[Token]:
    """Turn the `dx` that ends each integral into one token."""
    signs = [index for index, token in enumerate(tokens) if token.kind == "INTEGRAL"]
    if len(signs) > 10 * limits.MAX_NESTING:
        raise source.error("This formula has too many integrals.", 0)
    for sign in reversed(signs):
        if not _close_integral(tokens, sign, known):
            raise source.error("This integral needs its variable, as in dx.", tokens[sign].start)
    return tokens


def _close_integral(tokens: list[Token], sign: int, known: Set[str]) -> bool:
    index = sign + 1
    while index < len(tokens) and tokens[index].kind not in ("CLOSE", "END", "RELATION"):
        measure, end = _measure(tokens, index, known)
        slashes = [token for token in tokens[end : end + 1] if token.text == "/"]
        if measure and not slashes and tokens[index - 1].text not in ("/", "^"):
            start = index - (tokens[index - 1].text == "*")
            tokens[start:end] = [measure]
            return True
        if tokens[index].kind == "FRACTION" and _lift_measure(tokens, index, known):
            return True
        index = _skip(tokens, index)
    return False


def _lift_measure(tokens: list[Token], fraction: int, known: Set[str]) -> bool:
    r"""Move the dx of \frac{dx}{1 + x} behind the fraction."""
    below = _skip(tokens, fraction + 1)
    if below + 1 >= len(tokens) or tokens[below + 1].text in ("d", "∂"):
        return False
    for start in (below - 3, below - 2):
        measure, end = _measure(tokens, start, known)
        if measure and end == below - 1 and start > fraction + 1:
            after = _skip(tokens, below)
            tokens.insert(after, replace(measure, end=tokens[after - 1].end))
            one = replace(measure, kind="NUMBER", text="1")
            tokens[start:end] = [one] if start == fraction + 2 else []
            return True
    return False


def _measure(tokens: list[Token], index: int, known: Set[str]) -> tuple[Token | None, int]:
    first, *rest = tokens[index : index + 2] or tokens[:1]
    if first.kind == "NAME":
        if first.text == "d" and rest and rest[0].kind == "NAME":
            return Token("MEASURE", rest[0].text, first.start, rest[0].end), index + 2
        if is_letter(name := after_d(first.text, known)):
            return replace(first, kind="MEASURE", text=name), index + 1
    return None, index + 1


def _skip(tokens: list[Token], index: int) -> int:
    """The index after one token, or after the whole bracket that it opens."""
    depth = 0
    for position in range(index, len(tokens)):
        kind = tokens[position].kind
        depth += (kind in ("OPEN", "BEGIN")) - (kind in ("CLOSE", "END"))
        if depth <= 0:
            return position + 1
    return len(tokens)
