"""A document as text. Only prose is ever wrapped, so formulas and numbers can be copied."""

import itertools
import re
import textwrap
import unicodedata
from collections.abc import Iterator, Sequence
from typing import TextIO

import sympy as sp

from symvar.report.blocks import Block, Bullets, Formula, Outline, Prose, Table, plain

_WIDTH = 100
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")
_SPELLINGS = {"±": "+/-", "≈": "~", "≤": "<=", "≥": ">=", "−": "-", "–": "-", "×": "*", "•": "-"}

# A line is a styled head and a plain tail.
Line = tuple[str, str, str]


def text(document: Outline) -> str:
    return "".join(f"{head}{tail}".rstrip() + "\n" for _, head, tail in _lines(document, None))


def show(document: Outline, stream: TextIO) -> None:
    if not stream.isatty():
        stream.write(_fit(text(document), stream))
        return
    from rich.console import Console
    from rich.text import Text

    console = Console(file=stream, soft_wrap=True)
    for style, head, tail in _lines(document, min(console.width, _WIDTH)):
        console.print(Text.assemble((_fit(head, stream), style), _fit(tail, stream)))


def _fit(words: str, stream: TextIO) -> str:
    """The words without control codes, and spelt out where the stream cannot encode them."""
    words = _CONTROL.sub("?", words)
    encoding = getattr(stream, "encoding", None) or "utf-8"
    for letter in set(words):
        if not letter.encode(encoding, "ignore"):
            words = words.replace(letter, _spell(letter))
    return words


def _spell(letter: str) -> str:
    name = unicodedata.name(letter, "")
    if name.startswith("GREEK"):
        word = name.split()[-1].replace("LAMDA", "LAMBDA")
        return word.title() if "CAPITAL" in name else word.lower()
    return _SPELLINGS.get(letter) or letter.encode("ascii", "backslashreplace").decode()


def _lines(document: Outline, width: int | None) -> Iterator[Line]:
    yield "bold", document.title, ""
    for section in document.sections:
        yield "", "", ""
        if section.title:
            yield "bold cyan", section.title, ""
        margin = max((len(b.label) for b in section.blocks if isinstance(b, Formula)), default=0)
        for index, (_, run) in enumerate(itertools.groupby(section.blocks, _run)):
            if index:
                yield "", "", ""
            for block in run:
                yield from _block(block, document.variable, margin, width)


def _run(block: Block) -> int | None:
    """Neighbouring formulas stand together; everything else has a blank line round it."""
    return None if isinstance(block, Formula) else id(block)


def _block(block: Block, x: sp.Symbol | None, margin: int, width: int | None) -> Iterator[Line]:
    if isinstance(block, Formula):
        body = " ".join(plain(part, x).strip() for part in block.parts).replace(" , ", ", ")
        yield "dim", f"  {block.label:<{margin}}  " if margin else "  ", body
    elif isinstance(block, Prose):
        yield from _wrap(plain(block.parts, x), "  ", width)
    elif isinstance(block, Bullets):
        for item in block.items:
            yield from _wrap(plain(item, x), "  - ", width)
    else:
        yield from _table(block, x, width or _WIDTH)


def _wrap(words: str, lead: str, width: int | None) -> Iterator[Line]:
    lines = [words]
    if width:
        room = max(width - len(lead), 20)
        lines = textwrap.wrap(words, room, break_long_words=False, break_on_hyphens=False)
    for index, line in enumerate(lines):
        yield "", " " * len(lead) if index else lead, line


def _table(table: Table, x: sp.Symbol | None, width: int) -> Iterator[Line]:
    header, *rows = ([plain(cell, x) for cell in row] for row in (table.header, *table.rows))
    widths = [max(map(len, column)) for column in zip(header, *rows, strict=True)]
    if sum(widths) + 2 * len(widths) <= width:
        yield "dim", _row(header, widths), ""
        yield from (("", "", _row(row, widths)) for row in rows)
        return
    margin = max(map(len, header))
    for index, row in enumerate(rows):
        if index:
            yield "", "", ""
        for name, cell in zip(header, row, strict=True):
            yield "dim", f"  {name:<{margin}}  ", cell


def _row(cells: Sequence[str], widths: Sequence[int]) -> str:
    return "".join(f"  {cell:<{w}}" for cell, w in zip(cells, widths, strict=True)).rstrip()
