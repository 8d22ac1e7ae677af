"""One spelling for each name, however it was typed."""

import difflib
import re
import unicodedata
from collections.abc import Iterable

_LOWER = (
    "alpha beta gamma delta eps zeta eta theta iota kappa lambda mu nu xi omicron pi rho sigma "
    "tau upsilon phi chi psi omega"
)
_UPPER = "Gamma Delta Theta Lambda Xi Pi Sigma Upsilon Phi Psi Omega"
GREEK_LETTERS = dict(
    zip("αβγδεζηθικλμνξοπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ", f"{_LOWER} {_UPPER}".split(), strict=True)
)
GREEK = frozenset(GREEK_LETTERS.values())
ALIASES = {
    **GREEK_LETTERS,
    **{f"var{name}": name for name in GREEK},
    **dict.fromkeys(["epsilon", "varepsilon"], "eps"),
    **dict.fromkeys(["infty", "infinity", "oo", "∞"], "inf"),
    "lamda": "lambda",
    "ell": "l",
}
FONTS = "mathrm|mathit|mathbf|mathsf|mathcal|boldsymbol|bm|operatorname|textrm|textit|text|mbox|rm"
_MARKUP = re.compile(rf"\\(?:{FONTS})(?![A-Za-z])|\\[,;:! ]|[\\{{}}$\s]")


def canonical(name: str) -> str:
    r"""The spelling that symvar keeps: `\varepsilon_{1}`, `ε₁` and `eps_1` all give `eps_1`."""
    name = re.sub("(?<![_₀-₉])(?=[₀-₉])", "_", name)
    name = _MARKUP.sub("", unicodedata.normalize("NFKC", name))
    return "_".join(_canonical_part(part) for part in name.replace(",", "_").split("_"))


def _canonical_part(part: str) -> str:
    stem = part.rstrip("0123456789")
    return ALIASES.get(stem, stem) + part[len(stem) :]


def is_letter(name: str) -> bool:
    """Whether a name is one Latin or Greek letter, with any subscript."""
    stem = canonical(name).split("_")[0].rstrip("0123456789")
    return stem in GREEK or (len(stem) == 1 and stem.isalpha())


def suggestion(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or nothing if none is near."""
    folded = {name.lower(): name for name in sorted(known)}
    near = difflib.get_close_matches(word.lower(), folded, n=1)
    return f" Did you mean {folded[near[0]]}?" if near else ""
