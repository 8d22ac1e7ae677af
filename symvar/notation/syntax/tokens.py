"""Plain text, Unicode and LaTeX to one stream of tokens."""

import re
import unicodedata
from collections.abc import Set
from dataclasses import dataclass, replace

from symvar.notation import input_limits as limits
from symvar.notation.function_names import ELEMENTARY, FORMS, SPECIAL
from symvar.notation.syntax.names import ALIASES, FONTS, GREEK, GREEK_LETTERS, canonical, suggestion
from symvar.notation.syntax.source import Source


@dataclass(frozen=True)
class Token:
    """`kind` is a terminal of grammar.lark; `start` and `end` index the text as typed."""

    kind: str
    text: str
    start: int
    end: int


def _table(kind: str, spellings: dict[str, str]) -> dict[str, tuple[str, str]]:
    return {typed: (kind, text) for text, row in spellings.items() for typed in row.split()}


_FIXED = {
    **_table("SIGN", {"+": "+", "-": "- − – — ‐ ‑ ‒"}),
    **_table("TIMES", {"*": r"* × · ⋅ ∙ • ∗ \cdot \times \ast", "/": r"/ ÷ ⁄ ∕ \div"}),
    **_table("POWER", {"^": "^ ** ˆ"}),
    **_table("RELATION", {"=": r"= == \equiv ≡", "<": r"< \lt", ">": r"> \gt"}),
    **_table("RELATION", {"<=": r"<= ≤ ⩽ ≦ \le \leq \leqslant", "!=": r"!= ≠ \ne \neq"}),
    **_table("RELATION", {">=": r">= ≥ ⩾ ≧ \ge \geq \geqslant"}),
    **_table("PRIME", {"'": r"' ′ ’ ‘ ´ ʹ ʼ ` \prime", "''": '" ″ ” “ ʺ', "'''": "‴", "''''": "⁗"}),
    **_table("PRIME", {".": "\u0307", "..": "\u0308"}),
    **_table("OPEN", {"(": "(", "[": r"[ \lbrack", "{": "{", "\\{": r"\{ \lbrace"}),
    **_table("CLOSE", {"(": ")", "[": r"] \rbrack", "{": "}", "\\{": r"\} \rbrace"}),
    **_table("OPEN", {"|": r"\lvert", "floor": r"\lfloor ⌊", "ceil": r"\lceil ⌈"}),
    **_table("CLOSE", {"floor": r"\rfloor ⌋", "ceil": r"\rceil ⌉"}),
    **_table("BAR", {"|": r"| ∣ \vert \rvert \mid"}),
    **_table("FRACTION", {"frac": r"\frac \dfrac \tfrac \cfrac", "binom": r"\binom \dbinom"}),
    **_table("NAME", {"∂": r"∂ \partial", "inf": r"∞ \infty", "sqrt": "√"}),
    **_table("BIG", {"sum": r"∑ \sum", "product": r"∏ \prod"}),
    **_table("INTEGRAL", {"": r"∫ \int"}),
    **_table("ROOT", {"": r"\sqrt"}),
    **_table("COMMA", {",": ", ;"}),
    **_table("BANG", {"!": "!"}),
    **_table("CELL", {"&": "&"}),
    **_table("ROW", {"": "\\\\"}),
}
_WORDS = {"and": "LOGIC", "or": "LOGIC", "at": "WHERE"}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻⁽⁾ⁿ"
_SUBSCRIPTS = "₀₁₂₃₄₅₆₇₈₉ₐₑₒₓₕₖₗₘₙₚₛₜᵢⱼᵣ"
_KEPT = frozenset(_SUPERSCRIPTS + _SUBSCRIPTS + "".join(t for t in _FIXED if len(t) == 1))
_LETTER = rf"[^\W\d_{_SUPERSCRIPTS}{_SUBSCRIPTS}¼-¾⅐-⅞ʹʺʼˆﬀ-ﬄ]"
_ARGUMENT = r"\s*(?:\{((?:[^{}]|\{[^{}]*\})*)\}|(\\[A-Za-z]+|[^\W_]))"
_SPACE = re.compile(
    r"(?:[\s$~\u200b-\u200d\u2060-\u2062\ufeff\xad]|\\[,;:! ()\[\]]|\\(?:label|tag)\{[^{}]*\}"
    r"|\\(?:begin|end)\{(?:equation|displaymath)\*?\}|\\(?:left|right)(?![A-Za-z]|\s*[.|])"
    r"|\\(?:q?quad|[bB]igg?[lrm]?|(?:display|text)style|(?:no)?limits|nonumber)(?![A-Za-z]))+"
)
_FULL_STOP = re.compile(rf"\.(?>{_SPACE.pattern})")  # that ends a displayed sentence
_NUMBER = r"(?:[0-9]+\.[0-9]+|[0-9]+(?:\.(?=[eE][-+−]?[0-9]|\s*[-+*/)]))?|\.[0-9]+)"
_RULES = {
    "number": rf"({_NUMBER})([eE][-+−]?[0-9]+)?",
    "primes": r"\^\s*(?:\{((?:\s*(?:\\prime|'|′))+)\s*(\})?|(\\prime))",
    "superscript": f"[{_SUPERSCRIPTS}]+",
    "subscript": f"_|[{_SUBSCRIPTS}]+",
    "vulgar": "[¼-¾⅐-⅞]",
    "sized_bar": r"\\(left|right)\s*([.|])",
    "environment": r"\\(begin|end)\{(\w+)\}",
    "accent": rf"\\(d{{1,4}}ot|bar|overline|hat|widehat|tilde|widetilde)(?![A-Za-z]){_ARGUMENT}",
    "font": rf"\\(?:{FONTS})(?![A-Za-z]){_ARGUMENT}",
    "word": rf"{_LETTER}(?:{_LETTER}|[0-9])*",
    "fixed": r"\\[A-Za-z]+|\\.|\*\*|[<>=!]=|.",
}
_PATTERNS = {name: re.compile(pattern, re.DOTALL) for name, pattern in _RULES.items()}
_LABEL = re.compile(r"[^\W_]+(?:_[^\W_]+)*")
_PLAIN_LABEL = re.compile(rf"(?:{_LETTER}|[0-9∞])+")
_TEX_LABEL = re.compile(rf"(?:\s*\\(?:{FONTS})(?![A-Za-z]))?{_ARGUMENT}")
_ENDS_OPERAND = ("NUMBER", "NAME", "CLOSE", "PRIME", "BANG", "END")
_COMMANDS = GREEK | ALIASES.keys() | ELEMENTARY.keys() | {"min", "max"}
_ENVIRONMENTS = ("cases", "dcases", "matrix", "pmatrix", "bmatrix", "vmatrix")
_UNREAD = {
    mark: advice
    for marks, advice in {
        r"\approx \simeq \sim ≈": "Write =, with a remainder or the printed digits in a claim.",
        r"\cdots \ldots \dots …": "Write every term, or a sum, or a remainder.",
        r"\nabla ∇": "Write the derivatives in coordinates.",
        r"\lim": "State a limit as a claim with a remainder.",
    }.items()
    for mark in marks.split()
}


def _fold(character: str) -> str:
    """A mathematical italic or other look-alike, as its ordinary character."""
    folded = unicodedata.normalize("NFKC", character)
    if character == "∆":
        return "Δ"
    return folded if len(folded) == 1 and character not in _KEPT else character


def scan(source: Source, known: Set[str]) -> list[Token]:
    """The tokens of a formula. `known` holds the names that the user has declared."""
    if len(source.text) > limits.MAX_LENGTH:
        raise source.error(
            f"A formula is limited to {limits.MAX_LENGTH:,} characters.", limits.MAX_LENGTH
        )
    return _Scanner(source, known).run()


class _Scanner:
    """Each rule of `_RULES` has a method of its name, which may move `at` further or back."""

    def __init__(self, source: Source, known: Set[str]) -> None:
        self.source, self.known, self.latex = source, known, source.latex
        self.text = re.sub(r"\.[\s$]*$", "", "".join(map(_fold, source.text)))
        self.tokens: list[Token] = []
        self.brackets: list[Token] = []
        self.start = self.at = 0

    def run(self) -> list[Token]:
        while True:
            if space := _SPACE.match(self.text, self.at):
                self.at = space.end()
            if self.at == len(self.text) or _FULL_STOP.fullmatch(self.text, self.at):
                break
            for name, pattern in _PATTERNS.items():
                if match := pattern.match(self.text, self.at):
                    self.start, self.at = match.span()
                    getattr(self, name)(match)
                    break
        if self.brackets:
            raise self.source.error("This bracket is never closed.", self.brackets[-1].start)
        return self.tokens

    def last(self, back: int = 1) -> str:
        return self.tokens[-back].kind if len(self.tokens) >= back else ""

    def emit(self, kind: str, text: str = "") -> None:
        token = Token(kind, text, self.start, self.at)
        if kind in ("OPEN", "BEGIN"):
            self.brackets.append(token)
            if len(self.brackets) > limits.MAX_NESTING:
                raise self.error(f"This is nested past the limit of {limits.MAX_NESTING} levels.")
        elif kind in ("CLOSE", "END"):
            if not self.brackets:
                raise self.error("This closes a bracket that was never opened.")
            if self.brackets.pop().text != text:
                raise self.error("This does not match the bracket that it closes.")
        self.tokens.append(token)

    def error(self, message: str) -> Exception:
        return self.source.error(message, self.start)

    def number(self, match: re.Match[str]) -> None:
        typed = match[0].replace("−", "-")
        if self.latex and len(typed) > 1 and typed[0] != ".":
            if self.last() in ("POWER", "SUBSCRIPT", "ROOT") and self.text[self.start - 1] != "*":
                mark = self.text[self.tokens[-1].start : self.start]
                first, second = f"{mark}{{{typed}}}", f"{mark}{{{typed[0]}}} {typed[1:]}"
                raise self.source.ambiguous(first, second, self.start)
            if self.last() == "FRACTION" or (self.last(2), self.last()) == ("FRACTION", "NUMBER"):
                typed, self.at = typed[0], self.start + 1
            elif re.fullmatch("[2-9]e[-+][1-9]", typed):
                scaled = rf"{typed[0]} \times 10^{{{typed[2:]}}}"
                raise self.source.ambiguous(scaled, " ".join(typed), self.start)
        if self.text.startswith("{,}", self.at):
            raise self.source.stray_comma(self.at, "A comma cannot stand here.")
        self.emit("NUMBER", typed)

    def primes(self, match: re.Match[str]) -> None:
        self.emit("PRIME", "'" * len(re.findall("prime|'|′", match[0])))
        if match[1] and not match[2]:
            self.emit("POWER", "^")
            self.emit("OPEN", "{")

    def superscript(self, match: re.Match[str]) -> None:
        self.emit("POWER", "^")
        self.emit("OPEN", "{")
        for piece in re.findall(r"\d+|.", unicodedata.normalize("NFKC", match[0])):
            self.emit(*_FIXED.get(piece, ("NUMBER" if piece.isdigit() else "NAME", piece)))
        self.emit("CLOSE", "{")

    def vulgar(self, match: re.Match[str]) -> None:
        self.emit("FRACTION", "frac")
        for digits in unicodedata.normalize("NFKC", match[0]).split("⁄"):
            self.emit("NUMBER", digits)

    def subscript(self, match: re.Match[str]) -> None:
        """A label joins the name before it. Anything else is left to the grammar."""
        owner = self.subscripted_name()
        label, end = unicodedata.normalize("NFKC", match[0]), self.at
        if label == "_":
            plain = None if self.latex else _PLAIN_LABEL.match(self.text, self.at)
            typed = plain or _TEX_LABEL.match(self.text, self.at)
            label, end = (typed[0], typed.end()) if typed else ("", self.at)
        if owner is None or not _LABEL.fullmatch(canonical(label)):
            self.emit("SUBSCRIPT")
            if match[0] != "_":
                self.emit("NUMBER", canonical(label).strip("_"))
            return
        run = re.match("[A-Za-z]+" if label.isalpha() else "[0-9]+", self.text[end:])
        if self.latex and match[0] == "_" and len(label) == 1 and run:
            raise self.source.ambiguous(f"_{{{label}{run[0]}}}", f"_{{{label}}} {run[0]}", end)
        name, self.at = self.tokens[owner], end
        text = f"{name.text}_{canonical(label).strip('_')}"
        self.tokens[owner] = replace(name, text=text)
        self.tokens[-1] = replace(self.tokens[-1], end=end)

    def subscripted_name(self) -> int | None:
        """Where the name stands that a subscript belongs to, as in T_0, T'_0 and T^2_0."""
        kinds = [token.kind for token in self.tokens[-6:]]
        for tail in ([], ["PRIME"], ["PRIME", "PRIME"], ["POWER", "NUMBER"]):
            if kinds[-len(tail) - 1 :] == ["NAME", *tail]:
                index = len(self.tokens) - len(tail) - 1
                is_script = self.latex and self.last(len(tail) + 2) == "POWER"
                return None if is_script else index
        if kinds[-5:] == ["NAME", "POWER", "OPEN", "NUMBER", "CLOSE"]:
            return len(self.tokens) - 5
        return None

    def sized_bar(self, match: re.Match[str]) -> None:
        if match[1] == "left":
            self.emit("OPEN", match[2])
        else:
            inner = self.brackets[-1].text if self.brackets else ""
            self.emit("CLOSE", inner if inner == "." or match[2] == "." else "|")

    def bar(self) -> None:
        inner = self.brackets[-1].text if self.brackets else ""
        if self.last() not in _ENDS_OPERAND:
            self.emit("OPEN", "|")
        elif inner == "|":
            self.emit("CLOSE", "|")
        elif self.text[self.at :].lstrip().startswith("_"):
            self.emit(*(("CLOSE", ".") if inner == "." else ("BAR", "|")))
        else:
            self.emit("OPEN", "|")

    def environment(self, match: re.Match[str]) -> None:
        if match[2] not in _ENVIRONMENTS:
            raise self.error(f"The environments that can be read are {', '.join(_ENVIRONMENTS)}.")
        while match[1] == "end" and self.last() in ("ROW", "COMMA"):
            self.tokens.pop()
        self.emit(match[1].upper(), match[2])

    def accent(self, match: re.Match[str]) -> None:
        name = canonical(match[2] or match[3] or "")
        if not _LABEL.fullmatch(name) or name[0].isdigit():
            raise self.error("An accent can stand only on a name.")
        if match[1].endswith("dot"):
            self.emit("NAME", name)
            self.emit("PRIME", "." * match[1].count("d"))
        else:
            self.emit("NAME", f"{name}_{match[1].removeprefix('wide').replace('overline', 'bar')}")

    def font(self, match: re.Match[str]) -> None:
        name = canonical((match[1] or match[2] or "").strip(" ,"))
        in_cases = bool(self.brackets) and self.brackets[-1].text.endswith("cases")
        if not name or (in_cases and name in ("if", "for", "when")):
            return
        if not _LABEL.fullmatch(name) or name[0].isdigit():
            raise self.error("Only a name can stand in this command.")
        self.name(name)

    def name(self, name: str) -> None:
        self.emit("NAME" if name in self.known else _WORDS.get(name, "NAME"), name)

    def word(self, match: re.Match[str]) -> None:
        word = match[0]
        if self.latex:
            self.refuse_unmarked_name(word.rstrip("0123456789"))
            word = word[0]
        elif canonical(word) not in self.known and word[0] != "Δ":
            # A Greek character stands alone, as in εy'' and sin(πx).
            greek = "".join(GREEK_LETTERS)
            word = re.split(f"(?<=.)(?=[{greek}])|(?<=[{greek}])(?=[^0-9])", word)[0]
        self.at = self.start + len(word)
        letter, *marks = list(unicodedata.normalize("NFD", word[-1]))
        if marks in (["\u0307"], ["\u0308"]) and word.removeprefix("d") == word[-1]:
            self.emit("NAME", canonical(word[:-1] + letter))
            self.emit(*_FIXED[marks[0]])
        else:
            self.name(canonical(word))

    def refuse_unmarked_name(self, word: str) -> None:
        """In LaTeX letters multiply, which is unlikely to be meant by `sin` or `eps`."""
        if len(word) < 2 or self.text[: self.start][-1:].isalpha():
            return
        if word in _COMMANDS and (len(word) > 2 or word in ("ln", "pi")):
            marked = "\\" + ("epsilon" if word == "eps" else word)
        elif word in self.known or word in FORMS or (word in SPECIAL and len(word) > 2):
            marked = rf"\mathrm{{{word}}}"
        else:
            return
        raise self.source.ambiguous(marked, f"the product {' '.join(word)}", self.start)

    def fixed(self, match: re.Match[str]) -> None:
        typed = match[0]
        if typed in _FIXED:
            kind, text = _FIXED[typed]
            if kind in ("CELL", "ROW") and self.last() == "COMMA":
                self.tokens.pop()
            if kind == "BAR":
                self.bar()
            elif kind == "ROOT" and self.text[self.at :].lstrip().startswith("["):
                self.emit("NTH_ROOT")
            elif kind != "CELL" or self.brackets:  # & outside a table only aligns
                self.emit(kind, text)
        elif typed[0] == "\\" and typed[1:] in _COMMANDS:
            self.emit("NAME", canonical(typed))
        elif typed in ("±", "∓", r"\pm", r"\mp"):
            raise self.source.ambiguous("+", "-", self.start)
        elif typed in _UNREAD:
            raise self.error(f"{typed} cannot be read. {_UNREAD[typed]}")
        elif typed[0] == "\\":
            commands = [*(f"\\{name}" for name in _COMMANDS), *_FIXED]
            raise self.error(f"The command {typed} is not known.{suggestion(typed, commands)}")
        elif typed in "\a\b":
            raise self.error("This is a control character. In Python, write LaTeX as r'...'.")
        else:
            name = unicodedata.name(typed, f"U+{ord(typed):04X}").lower()
            raise self.error(f"This character ({name}) has no meaning here.")
