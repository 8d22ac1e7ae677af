"""The text of one formula, and errors that point into it."""

import re
from dataclasses import dataclass

from symvar.core.errors import InputError

_WINDOW = 70  # characters shown on each side of the caret


class NotationError(InputError):
    """An input error whose message already shows the place."""


@dataclass(frozen=True)
class Source:
    text: str

    @property
    def latex(self) -> bool:
        return "\\" in self.text or "$" in self.text

    def error(self, message: str, at: int) -> NotationError:
        """An error that shows the formula with a caret under position `at`."""
        start, end = max(0, at - _WINDOW), at + _WINDOW
        shown = "".join(c if c.isprintable() else " " for c in self.text[start:end])
        before, after = "..." * (start > 0), "..." * (end < len(self.text))
        caret = " " * (len(before) + at - start) + "^"
        return NotationError(f"{message}\n    {before}{shown}{after}\n    {caret}")

    def ambiguous(self, first: str, second: str, at: int) -> NotationError:
        return self.error(
            f"This can be read two ways: {first} or {second}. Write the one you mean.", at
        )

    def stray_comma(self, at: int, message: str) -> NotationError:
        """An error for a comma that does not belong, which names a decimal comma as such."""
        whole = re.search(r"\d{1,40}$", self.text[:at])
        fraction = re.match(r"(?:,|\{,\})(\d{1,40})", self.text[at:])
        if whole and fraction:
            message = f"This looks like a decimal comma: write {whole[0]}.{fraction[1]}"
            if len(fraction[1]) == 3 and whole[0] != "0":
                message += f", or {whole[0]}{fraction[1]} if it marks thousands"
            message += "."
        return self.error(message, at)
