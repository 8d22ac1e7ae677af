"""An argument parser for formulas, which may begin with a minus sign and come in any order."""

import argparse
import difflib
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NoReturn

from symvar.core.errors import InputError

_OPTION = re.compile(r"-h|--[A-Za-z][A-Za-z-]*(=.*)?", re.DOTALL)
# Hides a leading minus sign from argparse. No real argument can hold this character.
_SHIELD = "\0"
_DASHES = "-–—−"  # what a word processor makes of two hyphens


class Parser(argparse.ArgumentParser):
    def __init__(self, prog: str, summary: str, examples: str) -> None:
        super().__init__(
            prog=prog,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"examples:{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )

    def error(self, message: str) -> NoReturn:
        message = message.replace(_SHIELD, "").replace(repr(_SHIELD)[1:-1], "")
        raise InputError(f"{message}. See {self.prog} --help.")

    def read(self, words: Sequence[str]) -> argparse.Namespace:
        """Parse the words. Only `-h` and `--name` are options, and nothing after a bare `--`."""
        end = words.index("--") if "--" in words else len(words)
        shielded = [word if _OPTION.fullmatch(word) else _shield(word) for word in words[:end]]
        options = re.findall(r"--[a-z-]+", self.format_help())
        shielded += map(_shield, words[end + 1 :])
        arguments, extra = self.parse_known_intermixed_args(shielded)
        for word in extra:
            if word.startswith("--"):
                name = word.partition("=")[0]
                hint = suggestion(name, options)
                raise InputError(f"there is no option {name}.{hint} See {self.prog} --help.")
        if extra:
            self.error(f"unexpected argument {_bare(extra[0])!r}")
        for word in map(_bare, getattr(arguments, "statements", ())):
            meant = "--" + word.lstrip(_DASHES)
            if word.startswith(tuple(_DASHES)) and meant in options and word in words[:end]:
                self.error(f"an option begins with two hyphens: write {meant}, not {word}")
        return argparse.Namespace(**{key: _bare(value) for key, value in vars(arguments).items()})


def positive_integer(word: str) -> int:
    """An argparse type."""
    word = _bare(word)
    if not re.fullmatch(r"[0-9]{1,18}", word) or int(word) == 0:
        raise argparse.ArgumentTypeError(f"expected a positive whole number, not {word!r}")
    return int(word)


def add_digits(add: Callable[..., Any], default: int, purpose: str = "to prove") -> None:
    """Add --digits, given the `add_argument` of a group."""
    summary = f"significant digits {purpose} (default: %(default)s)"
    add("--digits", type=positive_integer, default=default, metavar="D", help=summary)


def suggestion(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the choice closest to a misspelt word; empty if none is close."""
    names = {choice.lstrip("-"): choice for choice in choices}
    close = difflib.get_close_matches(word.lstrip("-"), names, n=1, cutoff=0.65)
    return f" Did you mean {names[close[0]]}?" if close else ""


def _shield(word: str) -> str:
    return _SHIELD + word if word.startswith("-") else word


def _bare(value: Any) -> Any:
    if isinstance(value, list):
        return [_bare(item) for item in value]
    return value.removeprefix(_SHIELD) if isinstance(value, str) else value
