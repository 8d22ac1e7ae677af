"""A document as a LaTeX article that needs no package beyond the AMS ones."""

import re

import sympy as sp

from symvar.notation.printing import escape
from symvar.report.blocks import (
    Block,
    Bullets,
    Formula,
    Inline,
    Outline,
    Prose,
    Table,
    flatten,
    latex,
    plain,
)

_PREAMBLE = r"""\documentclass{article}
\usepackage{amsmath,amssymb}
\setlength{\oddsidemargin}{0pt}
\setlength{\textwidth}{16cm}
\setlength{\topmargin}{-1.5cm}
\setlength{\textheight}{23cm}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\newcommand{\entry}[2]{{\par\leftskip=9em\lineskip=1ex\leavevmode
  \llap{\parbox[t]{9em}{\raggedright\small\itshape\leavevmode#1}}#2\par}}
\begin{document}
\raggedright"""

# Empirical: the characters of plain notation that fit across the page, and the rows down it.
_LINE = 75
_ROWS = 35


def article(document: Outline) -> str:
    parts = [_PREAMBLE, rf"{{\Large\bfseries {escape(document.title)}\par}}"]
    for section in document.sections:
        if section.title:
            parts.append(rf"\subsection*{{{escape(section.title)}}}")
        parts += [_block(block, document.variable) for block in section.blocks]
    return "\n\n".join([*parts, "\\end{document}\n"])


def _block(block: Block, x: sp.Symbol | None) -> str:
    if isinstance(block, Formula):
        return rf"\entry{{{escape(block.label)}}}{{$\displaystyle {_math(block.parts, x)}$}}"
    if isinstance(block, Prose):
        return _inline(block.parts, x)
    if isinstance(block, Bullets):
        items = "".join(f"\\item{{}} {_inline(item, x)}\n" for item in block.items)
        return (
            items and f"\\begin{{itemize}}\\setlength{{\\itemsep}}{{0pt}}\n{items}\\end{{itemize}}"
        )
    return _table(block, x)


def _inline(item: Inline, x: sp.Symbol | None) -> str:
    return "".join(
        escape(part) if isinstance(part, str) else f"${_math(part, x)}$" for part in flatten(item)
    )


def _math(item: Inline, x: sp.Symbol | None) -> str:
    """Mathematics that TeX may break over lines, inside brackets and long numbers too."""
    source = latex(item, x)
    if len(plain(item, x)) > _LINE:
        size = "Big" if r"\frac" in source else "big"
        source = re.sub(r"\\(l)eft(?![a-zA-Z])|\\(r)ight(?![a-zA-Z])", rf"\\{size}\1\2", source)
    return re.sub(r"\d{41,}", _breakable, source)


def _breakable(figures: re.Match[str]) -> str:
    return "\\allowbreak\n".join(re.findall(r"\d{1,20}", figures[0]))


def _table(table: Table, x: sp.Symbol | None) -> str:
    columns = zip(table.header, *table.rows, strict=True)
    width = sum(2 + max(len(plain(cell, x)) for cell in column) for column in columns)
    header, *rows = ([_inline(cell, x) for cell in row] for row in (table.header, *table.rows))
    if width > _LINE:
        return "\n\\medskip\n".join(
            "\n".join(rf"\entry{{{a}}}{{{b}}}" for a, b in zip(header, row, strict=True))
            for row in rows
        )
    head, *lines = ("{}" + " & ".join(row) + " \\\\\n" for row in (header, *rows))
    return "\n\n".join(
        f"\\begin{{tabular}}{{{'l' * len(header)}}}\n{head}\\hline\n"
        f"{''.join(lines[start : start + _ROWS])}\\end{{tabular}}"
        for start in range(0, len(lines), _ROWS)
    )
