"""Names that are read as factors, but that a paper may mean as operators."""

from collections.abc import Iterable
from itertools import zip_longest

from symvar.notation.formulas.scope import Scope
from symvar.notation.syntax.tree import Node

_PARTS = {"Re": "real part", "Im": "imaginary part"}


def operator_doubt(trees: Iterable[Node], scope: Scope, is_complex: bool) -> str:
    """Why a witness against these formulas may be against a misreading; empty if it cannot be."""
    fields = {name for name, function in scope.applied.items() if len(function.args) > 1}
    terms = (node for tree in trees for node in tree.walk() if node.kind == "term")
    for factor, after in (pair for t in terms for pair in zip_longest(t.parts, t.parts[1:])):
        name = factor.atom.text
        if factor.atom.kind != "NAME" or name in scope.known:
            continue
        operand = after if after and after.kind == "factor" else None
        if name in _PARTS and is_complex and operand and not factor.suffixes:
            meaning = _PARTS[name]
        elif _is_laplacian(name, operand, fields):
            meaning = "Laplacian"
        else:
            continue
        return (
            f"It fails with {name} read as a factor, but that may mean the {meaning}. "
            f"Write the {meaning} out, or give the factor another name."
        )
    return ""


def _is_laplacian(name: str, operand: Node | None, fields: set[str]) -> bool:
    if name == "Delta" and operand:
        return operand.is_bracket or operand.atom.text in fields
    return name[0] == "Δ" and name[1:] in fields
