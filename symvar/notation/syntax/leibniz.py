"""Find the derivatives that are written as fractions: dy/dx, d^2y/dx^2, d/dx and the like."""

import re
from collections.abc import Sequence, Set
from dataclasses import dataclass, replace

from symvar.notation.syntax.names import GREEK, canonical, is_letter
from symvar.notation.syntax.source import Source
from symvar.notation.syntax.tree import Node, branch


def after_d(name: str, known: Set[str]) -> str:
    """The `x` of a plain `dx`, or nothing if the name is a word of its own."""
    if name[0] != "d" or name in known or name.split("_")[0] in GREEK or name[1:2] == "_":
        return ""
    return canonical(name[1:])


@dataclass(frozen=True)
class Leibniz:
    source: Source
    known: Set[str]

    def in_term(self, parts: Sequence[Node]) -> list[Node]:
        """The parts of a term, with each slashed derivative made into one factor."""
        done: list[Node] = []
        rest = list(parts)
        while rest:
            part = rest.pop(0)
            found = self._take_slashed(done, rest) if part.text == "/" else None
            done.append(found or part)
        return done

    def _take_slashed(self, before: list[Node], after: list[Node]) -> Node | None:
        """Take a derivative from the two sides of a slash, if one stands there."""
        for size in range(1, min(len(before), 3) + 1):
            if before[-size].kind != "factor":
                break
            top = self._split(before[-size])
            if not top:
                continue
            order = self._order(top[0])
            variables, used = self._variables(after, order)
            if not variables:
                break
            operand = top[1:] + before[len(before) - size + 1 :]
            last = variables[-1]
            kept = 2 if last.suffixes and last.suffixes[0].text == "^" else 1
            variables[-1] = replace(last, parts=last.parts[:kept])
            node = self._node(top[0], operand, variables)
            del before[-size:], after[:used]
            return branch("factor", node, *last.parts[kept:])
        return None

    def in_fraction(self, fraction: Node) -> Node:
        """A derivative if the fraction is one, and otherwise the fraction."""
        above, below = map(self._factors, fraction.parts)
        top = self._split(above[0]) if above else []
        if not top or fraction.text != "frac":
            return fraction
        variables, used = self._variables(below, None)
        if not variables or used < len(below):
            return fraction
        node = self._node(top[0], top[1:] + above[1:], variables)
        return replace(node, start=fraction.start, end=fraction.end)

    def _factors(self, node: Node) -> list[Node]:
        core = node.core()
        if core.kind == "term":
            return list(core.parts)
        return [core if core.kind == "factor" else branch("factor", core)]

    def _split(self, factor: Node) -> list[Node]:
        """[d] or [d, y] if the factor begins with a differential sign."""
        name = factor.atom.core()
        if factor.kind != "factor" or name.kind != "NAME":
            return []
        if name.text in ("d", "∂"):
            return [factor] if all(s.text == "^" for s in factor.suffixes) else []
        rest = after_d(name.text, self.known)
        if re.match(r"\d\D", rest):
            raise self.source.error(
                f"If this is a derivative, write it as d^{rest[0]}{rest[1:]}/dx^{rest[0]}.",
                name.start,
            )
        if not rest[:1].isalpha():
            return []
        sign = branch("factor", replace(name, text="d", end=name.start + 1))
        inner = replace(name, text=rest, start=name.start + 1)
        return [sign, branch("factor", inner, *factor.suffixes)]

    def _order(self, factor: Node) -> int | str:
        """The power on a factor: a number, or the text of a symbolic order."""
        if not factor.suffixes or factor.suffixes[0].text != "^":
            return 1
        script = factor.suffixes[0]
        text = "".join(node.text for node in script.walk() if node.kind.isupper())
        return int(text) if re.fullmatch("[0-9]{1,6}", text) else text

    def _variables(self, parts: Sequence[Node], order: int | str | None) -> tuple[list[Node], int]:
        """The leading differentials, up to a total of `order`, and how many parts they fill."""
        variables: list[Node] = []
        used = 0
        while used < len(parts) and not (variables and self._total(variables) == order):
            pair = self._split(parts[used])
            size = 3 - len(pair)
            pair += parts[used + 1 : used + size]
            if size == 3 or len(pair) < 2 or pair[0].suffixes or pair[1].atom.kind != "NAME":
                break
            name = pair[1].atom.text
            if not (is_letter(name) or name in self.known):
                break
            variables.append(pair[1])
            used += size
        return variables, used

    def _total(self, variables: list[Node]) -> int | str:
        orders = [self._order(variable) for variable in variables]
        whole = [order for order in orders if isinstance(order, int)]
        return sum(whole) if len(whole) == len(orders) else "+".join(map(str, orders))

    def _node(self, sign: Node, operand: list[Node], variables: list[Node]) -> Node:
        above, below = self._order(sign), self._total(variables)
        if above != below:
            raise self.source.error(
                f"This derivative has order {above} above and {below} below. "
                "Write a second derivative as d^2y/dx^2, and a square as (dy/dx)^2.",
                sign.start,
            )
        for variable in variables:
            if [suffix.text for suffix in variable.suffixes] not in ([], ["^"], ["'"]):
                raise self.source.error("A variable is expected here.", variable.start)
        term = branch("term", *operand) if operand else Node("term", "", sign.end, sign.end)
        return Node("leibniz", "", sign.start, variables[-1].end, (term, *variables))
