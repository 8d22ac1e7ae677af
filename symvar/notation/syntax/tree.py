"""The syntax tree of a formula."""

from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Node:
    """A rule (lower case) or terminal (upper case) of grammar.lark, with its place in the text.

    One more kind, "leibniz", has as parts the term to differentiate (empty for an operator such
    as d/dx) and then one factor for each variable, with the order as its power.
    """

    kind: str
    text: str
    start: int
    end: int
    parts: tuple["Node", ...] = ()

    @property
    def atom(self) -> "Node":
        """What a factor's primes and scripts stand on."""
        return self.parts[0] if self.kind == "factor" else self

    @property
    def suffixes(self) -> tuple["Node", ...]:
        return self.parts[1:] if self.kind == "factor" else ()

    @property
    def is_bracket(self) -> bool:
        """Whether this factor begins with a visible bracket, which may hold arguments."""
        return self.atom.kind == "group" and self.atom.text in ("(", "[", "\\{")

    @property
    def arguments(self) -> tuple["Node", ...]:
        """The items of a group."""
        return self.atom.parts[0].parts[::2]

    def core(self) -> "Node":
        """This node without the wrappers that hold one thing only, braces among them."""
        node = self
        while len(node.parts) == 1 and (
            node.kind in ("items", "sum", "term", "factor") or node.text == "{"
        ):
            node = node.parts[0]
        return node

    def walk(self) -> Iterator["Node"]:
        pending = [self]
        while pending:
            node = pending.pop()
            yield node
            pending.extend(reversed(node.parts))

    def names(self) -> set[str]:
        return {node.text for node in self.walk() if node.kind == "NAME"}


def branch(kind: str, *parts: Node, text: str = "") -> Node:
    return Node(kind, text, parts[0].start, parts[-1].end, parts)
