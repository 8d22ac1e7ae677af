"""A document as Jupyter shows it: Markdown, or one MathJax display."""

import re

import sympy as sp

from symvar.report.blocks import Block, Bullets, Formula, Inline, Outline, Prose, flatten, latex

_SPECIALS = {sign: "\\" + sign for sign in "{}$%#&_"}
_SPECIALS |= {"\\": r"\backslash", "^": r"\hat{\ }", "~": r"\sim", "<": "{<}", ">": "{>}"}


def page(document: Outline) -> str:
    parts = [f"### {_escape(document.title)}"]
    for section in document.sections:
        if section.title:
            parts.append(f"#### {_escape(section.title)}")
        parts += [_block(block, document.variable) for block in section.blocks]
    return "\n\n".join(parts) + "\n"


def display(document: Outline) -> str:
    """The prose stays too, since it holds the conditions under which the formulas are true."""
    rows = [_words(document.title, None)]
    for section in document.sections:
        rows.append(rf"\underline{{{_words(section.title, None)}}}")
        rows += [row for block in section.blocks for row in _rows(block, document.variable)]
    return r"$$\begin{array}{l}" + r" \\ ".join(rows) + r"\end{array}$$"


def _rows(block: Block, x: sp.Symbol | None) -> list[str]:
    if isinstance(block, Formula):
        label = _words(f"{block.label}: " if block.label else "", x)
        return [rf"\quad {label} \displaystyle {latex(block.parts, x)}"]
    if isinstance(block, Prose):
        return [rf"\quad {_words(block.parts, x)}"]
    if isinstance(block, Bullets):
        return [rf"\quad \bullet\ {_words(item, x)}" for item in block.items]
    return [
        r"\quad " + r" \qquad ".join(_words(cell, x) for cell in row)
        for row in (block.header, *block.rows)
    ]


def _words(item: Inline, x: sp.Symbol | None) -> str:
    """MathJax reads no text-mode macros, so special characters are set as mathematics."""
    parts = []
    for part in flatten(item):
        if not isinstance(part, str):
            parts.append(latex(part, x))
            continue
        for piece in filter(None, re.split(r"([\\{}$%#&_^~<>])", part)):
            parts.append(_SPECIALS.get(piece) or rf"\text{{{piece}}}")
    return " ".join(parts)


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
    words = re.sub(r"[&<>|\\`\[\]#~\n\r]", lambda sign: f"&#{ord(sign[0])};", words)
    return re.sub(r"[$*_]", r"\\\g<0>", words)
