"""A document as Jupyter shows it: Markdown, or one MathJax display."""

import re

import sympy as sp

from symvar.report.document import (
    Block,
    Bullets,
    Document,
    Formula,
    Inline,
    Prose,
    Table,
    flatten,
    latex,
)


def page(document: Document) -> str:
    parts = [f"### {_escape(document.title)}"]
    for section in document.sections:
        if section.title:
            parts.append(f"#### {_escape(section.title)}")
        parts += [_block(block, document.variable) for block in section.blocks]
    return "\n\n".join(parts) + "\n"


def display(document: Document) -> str:
    x = document.variable
    rows = []
    for block in (block for section in document.sections for block in section.blocks):
        if isinstance(block, Formula):
            label = latex(block.label) if block.label else ""
            rows.append(rf"{{{label}}} & \displaystyle {latex(block.parts, x)}")
        elif isinstance(block, Table):
            for first, *rest in (block.header, *block.rows):
                cells = r" \qquad ".join(latex(cell, x) for cell in rest)
                rows.append(f"{{{latex(first, x)}}} & {cells}")
    return r"$$\begin{array}{ll}" + r" \\ ".join(rows) + r"\end{array}$$"


def _block(block: Block, x: sp.Symbol | None) -> str:
    if isinstance(block, Formula):
        label = f"*{_escape(block.label)}*: " if block.label else ""
        return rf"{label}$\displaystyle {latex(block.parts, x)}$"
    if isinstance(block, Prose):
        return _inline(block.parts, x)
    if isinstance(block, Bullets):
        return "\n".join(f"- {_inline(item, x)}" for item in block.items)
    rows = [
        [_inline(cell, x).replace("|", r"\vert ") for cell in row]
        for row in (block.header, *block.rows)
    ]
    rows.insert(1, ["---"] * len(block.header))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


def _inline(item: Inline, x: sp.Symbol | None) -> str:
    return "".join(
        _escape(part) if isinstance(part, str) else f"${latex(part, x)}$" for part in flatten(item)
    )


def _escape(words: str) -> str:
    words = re.sub(r"[&<>|\\`*_\[\]#~\n]", lambda sign: f"&#{ord(sign[0])};", words)
    return words.replace("$", r"\$")
