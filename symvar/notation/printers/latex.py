"""sympy to LaTeX that needs amsmath only, and in which a name can never act as a command."""

import re
import unicodedata
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef
from sympy.printing.latex import LatexPrinter

from symvar.notation.formulas.scope import is_bessel
from symvar.notation.function_names import SPECIAL
from symvar.notation.printers.plain_text import BESSEL_LETTERS, as_decimal, primed
from symvar.notation.syntax.names import GREEK, GREEK_LETTERS, canonical

_SYMBOLS = {
    **{name: f"\\{name}" for name in GREEK},
    "eps": r"\varepsilon",
    "omicron": "o",
    "inf": r"\infty",
}
_COMMANDS = r"< > | \le \ge \ne \approx \pm \times \cdot \infty \partial \int - \to ' '' ^2 ^3"
_SIGNS = dict(zip("<>|≤≥≠≈±×·∞∂∫−→′″²³", _COMMANDS.split(), strict=True))
_TEXT = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    **{letter: rf"\ensuremath{{{_SYMBOLS[name]}}}" for letter, name in GREEK_LETTERS.items()},
    **{sign: rf"\ensuremath{{{command}}}" for sign, command in _SIGNS.items()},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "[": "{[}",
    "]": "{]}",
    **dict(zip("–—‘’“”ßø", ["--", "---", "`", "'", "``", "''", r"\ss{}", r"\o{}"], strict=True)),
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0307\u0308\u030c\u0327", "`'^~.\"vc", strict=True))
_OPERATORS = {"sin", "cos", "tan", "cot", "sec", "csc", "sinh", "cosh", "tanh", "coth"}
_NAMES = {
    **{name: f"\\{name}" for name in _OPERATORS},
    **{f"a{name}": f"\\arc{name}" for name in ("sin", "cos", "tan")},
    "log": r"\ln",
    "gamma": r"\Gamma",
    "zeta": r"\operatorname{riemann\_zeta}",
}


def escape(text: str) -> str:
    """Text for LaTeX's text mode. A character that pdflatex lacks appears as its code point."""
    return "".join(map(_escape_character, unicodedata.normalize("NFC", text)))


def _escape_character(character: str) -> str:
    if character in _TEXT:
        return _TEXT[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    if (folded := unicodedata.normalize("NFKC", character)) != character:
        return escape(folded)
    letter, *marks = list(unicodedata.normalize("NFD", character))
    if letter.isascii() and len(marks) == 1 and marks[0] in _ACCENTS:
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}"
    return f"U+{ord(character):04X}"


def _word(word: str) -> str:
    if word in _SYMBOLS:
        return _SYMBOLS[word]
    if re.fullmatch("[A-Za-z]|[0-9]+", word):
        return word
    if re.fullmatch("[A-Za-z0-9]+", word):
        return rf"\mathrm{{{word}}}"
    return rf"\text{{{escape(word)}}}"


def _name(name: str) -> str:
    stem, *labels = canonical(name).split("_")
    text = _word(stem)
    if labels and labels[0] in ("bar", "hat", "tilde"):
        text = f"\\{labels.pop(0)}{{{text}}}"
    return f"{text}_{{{','.join(map(_word, labels))}}}" if labels else text


def _with_power(text: str, exp: str | None) -> str:
    return text if exp is None else f"{text}^{{{exp}}}"


def _place(factor: sp.Expr) -> tuple[Any, ...]:
    """Factors go as in print: coefficients, then unknowns, with roots last among their like."""
    return factor.has(AppliedUndef), factor.is_Pow and factor.exp is sp.S.Half, factor.sort_key()


class TexPrinter(LatexPrinter):
    printmethod = "_symvar_latex"

    def __init__(self, variable: sp.Symbol | None) -> None:
        super().__init__({"mat_str": "pmatrix", "mat_delim": "", "imaginary_unit": "i"})
        self.variable = variable

    def _print(self, expr: Any, **kwargs: Any) -> str:
        """Functions go by the names that the notation reads, not by sympy's single letters."""
        own = (sp.exp, sp.Abs, sp.Piecewise, sp.floor, sp.ceiling, sp.factorial, sp.binomial)
        if isinstance(expr, sp.Function) and not isinstance(expr, own):
            return self._function(expr, **kwargs)
        return str(super()._print(expr, **kwargs))

    def _bracket(self, *arguments: sp.Expr) -> str:
        inside = ", ".join(map(self._print, arguments))
        return (
            rf"\left({inside}\right)" if re.search(r"frac|int|\^|left", inside) else f"({inside})"
        )

    def _function(self, expr: sp.Function, exp: str | None = None) -> str:
        name, arguments = expr.func.__name__, getattr(expr, "pargs", expr.args)
        if isinstance(expr, AppliedUndef):
            bare = arguments == (self.variable,)
            return _with_power(_name(name) + ("" if bare else self._bracket(*arguments)), exp)
        if expr.func in BESSEL_LETTERS:
            head = f"{BESSEL_LETTERS[expr.func]}_{{{self._print(arguments[0])}}}"
            return _with_power(head + self._bracket(arguments[1]), exp)
        head = _NAMES.get(name) or rf"\operatorname{{{escape(name)}}}"
        if name in _OPERATORS and exp and exp.isdigit():
            return _with_power(head, exp) + self._bracket(*arguments)
        return _with_power(head + self._bracket(*arguments), exp)

    def _print_Symbol(self, expr: sp.Symbol, style: str = "plain") -> str:
        return _name(expr.name)

    _print_Dummy = _print_Symbol

    def _print_NumberSymbol(self, expr: sp.Expr) -> str:
        return str(sp.latex(expr))

    _print_Infinity = _print_NegativeInfinity = _print_ComplexInfinity = _print_NumberSymbol

    def _print_Sum(self, expr: sp.Sum | sp.Product) -> str:
        sign = r"\sum" if isinstance(expr, sp.Sum) else r"\prod"
        text = self._print(expr.function)
        if expr.function.is_Add or text.startswith("-"):
            text = rf"\left({text}\right)"
        for index, first, last in (map(self._print, limit) for limit in expr.limits):
            text = f"{sign}_{{{index}={first}}}^{{{last}}} {text}"
        return text

    _print_Product = _print_Sum

    def _print_ImaginaryUnit(self, expr: sp.Expr) -> str:
        return r"\sqrt{-1}"

    def _print_Rational(self, expr: sp.Rational) -> str:
        if decimal := as_decimal(expr):
            scale = rf" \times 10^{{{decimal[1]}}}" if decimal[1] else ""
            return "-" * (expr.p < 0) + decimal[0] + scale
        return str(super()._print_Rational(expr))

    def _print_Mul(self, expr: sp.Expr) -> str:
        coefficient, rest = expr.as_coeff_Mul()
        if coefficient.is_Rational and coefficient.is_negative:
            return f"- {self._factors(sp.Mul.make_args(rest), -coefficient)}"
        return self._factors(sp.Mul.make_args(rest), coefficient)

    def _factors(self, factors: tuple[sp.Expr, ...], coefficient: sp.Expr) -> str:
        above, below = [], []
        if coefficient.is_Rational and not as_decimal(coefficient):
            above, below = [sp.S(coefficient.p)], [sp.S(coefficient.q)]
        else:
            above = [coefficient]
        for factor in sorted(factors, key=_place):
            if factor.is_Pow and factor.exp.is_Rational and factor.exp < 0:
                below.append(sp.Pow(factor.base, -factor.exp, evaluate=factor.exp == -1))
            else:
                above.append(factor)
        above, below = ([f for f in side if f != 1] for side in (above, below))
        if not below:
            return self._side_by_side(above, alone=False)
        return rf"\frac{{{self._side_by_side(above)}}}{{{self._side_by_side(below)}}}"

    def _side_by_side(self, factors: list[sp.Expr], alone: bool = True) -> str:
        """A product, with a dot wherever juxtaposition would read as something else."""
        if len(factors) == 1 and alone:
            return self._print(factors[0])
        text = ""
        for before, factor in zip([sp.S.One, *factors], factors, strict=False):
            piece = self._print(factor)
            is_open = isinstance(factor, sp.Sum | sp.Product) or piece.startswith(r"\frac{\partial")
            if factor.is_Add or is_open or piece.startswith("-"):
                piece = rf"\left({piece}\right)"
            base = before.as_base_exp()[0]
            is_name = base.is_Symbol and (base.name in SPECIAL or is_bessel(base.name))
            may_call = is_name or (before.has(AppliedUndef) and not before.is_Add)
            if text and (piece[0].isdigit() or (may_call and piece.startswith((r"\left(", "(")))):
                text += r" \cdot"
            text = f"{text} {piece}".lstrip()
        return text or "1"

    def _print_Pow(self, expr: sp.Pow) -> str:
        base, exponent = expr.args
        if exponent.is_Rational and exponent < 0:
            return self._factors((expr,), sp.S.One)
        if exponent is sp.S.Half:
            return rf"\sqrt{{{self._print(base)}}}"
        power = str(exponent) if exponent.is_Rational else self._print(exponent)
        if isinstance(base, sp.Function) and base.func.__name__ in _OPERATORS:
            return self._function(base, power)
        text = self._print(base)
        is_tight = base.is_Symbol or base is sp.pi or isinstance(base, AppliedUndef | sp.Abs)
        if primed(base) and "^" not in text and not text.startswith(r"\frac"):
            return _with_power(f"{{{text}}}" if text.endswith("'") else text, power)
        if not (is_tight or (base.is_Integer and base >= 0)):
            text = rf"\left({text}\right)"
        return _with_power(text, power)

    def _with_primes(self, function: Any, order: int, point: sp.Expr) -> str:
        name = _name(function.__name__) + ("'" * order if order < 5 else f"^{{({order})}}")
        return name if point == self.variable else name + self._bracket(point)

    def _print_Derivative(self, expr: sp.Derivative) -> str:
        (by, order), *others = expr.variable_count
        if (parts := primed(expr)) and (self.variable or by.name == "x" or not by.is_Symbol):
            return self._with_primes(*parts)
        inner = rf"\left({self._print(expr.expr)}\right)"
        if by == self.variable and order.is_Integer and not others:
            return inner + "'" * int(order)

        def with_count(text: str, count: sp.Expr) -> str:
            return _with_power(text, None if count == 1 else self._print(count))

        below = " ".join(
            with_count(rf"\partial {self._print(by)}", count) for by, count in expr.variable_count
        )
        above = with_count(r"\partial", expr.derivative_count)
        return rf"\frac{{{above}}}{{{below}}} {inner}"

    def _print_Subs(self, expr: sp.Subs) -> str:
        if parts := primed(expr):
            return self._with_primes(*parts)
        text = self._print(expr.expr)
        for variable, point in zip(expr.variables, expr.point, strict=True):
            text = rf"\left. {text} \right|_{{{self._print(variable)} = {self._print(point)}}}"
        return text

    def _print_Integral(self, expr: sp.Integral) -> str:
        text = self._print(expr.function)
        if expr.function.is_Add or text.startswith("-"):
            text = rf"\left({text}\right)"
        for by, *ends in expr.limits:
            scripts = (f"{m}{{{self._print(e)}}}" for m, e in zip("^_", ends[::-1], strict=False))
            text = rf"\int{''.join(reversed(list(scripts)))} {text} \, d{self._print(by)}"
        return text

    def _print_And(self, expr: sp.And) -> str:
        return self._join("and", expr)

    def _print_Or(self, expr: sp.Or) -> str:
        return self._join("or", expr)

    def _join(self, word: str, expr: sp.Basic) -> str:
        parts = sorted(expr.args, key=sp.default_sort_key)
        texts = (self._print(p) if p.is_Relational else f"({self._print(p)})" for p in parts)
        return rf" \text{{ {word} }} ".join(texts)

    def _print_Contains(self, expr: sp.Contains) -> str:
        word = escape(str(expr.args[1]).lower().removesuffix("s"))
        return rf"{self._print(expr.args[0])} \text{{ {word}}}"
