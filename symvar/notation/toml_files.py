"""Read TOML files as people save them. Every kind of input file comes through here."""

import codecs
import os
import re
import tomllib
from collections.abc import Collection, Mapping
from decimal import Decimal
from typing import Any

from symvar.core.errors import InputError
from symvar.notation import input_limits as limits
from symvar.notation.syntax.names import canonical, suggestion
from symvar.notation.syntax.source import Source

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PIECES = re.compile(
    r"#[^\n]*"
    r"|'''.*?'{3,5}"
    r"|'[^'\n]*'"
    r'|(?P<basic>"""(?:[^\\]|\\.)*?"{3,5}|"(?:[^"\\\n]|\\.)*")'
    r'|[“„](?P<curly>[^"\n]*?)[”“](?=[^\S\n]*(?:[,\]}#\n]|\Z))'
    r"|(?P<header>^[ \t]*\[\[?[ \t]*[A-Za-z]+(?=[ \t]*[.\]]))"
    r"|(?P<key>^[^\S\n]*[^\s=#\"'“„\[\]{},.]+(?:\([\w, ]+\))?(?=[^\S\n]*=))"
    r"|(?P<space>[^\S\n]|[\u200b\ufeff])"
    r"|(?P<minus>[−–])",
    re.DOTALL | re.MULTILINE,
)
# The commands whose first letter TOML would take, with the backslash, for a line feed or a tab.
_LIKE_ESCAPES = re.compile(
    "n(?:u|e|eq|abla|onumber|olimits)|t(?:au|heta|anh?|imes|ext(?:rm|it|style)?|frac|ilde|ag|o)"
    "|r(?:ho|ight|vert|m|brace|brack|floor|ceil)"
)


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    """The tables of a file. Floats come back as `Decimal`, exactly as typed."""
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"The name of a file is expected, not {path!r}.")
    try:
        with open(path, "rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from None
    if len(data) > limits.MAX_FILE_BYTES:
        raise InputError(f"{path} is past the limit of {limits.MAX_FILE_BYTES:,} bytes.")
    text = re.sub(r"\r+\n?", "\n", decoded(data, path)).rstrip("\x1a")
    text = _PIECES.sub(_mend, text)
    try:
        return tomllib.loads(text, parse_float=Decimal)
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_explain(str(error), text)}") from None
    except (RecursionError, ValueError, ArithmeticError):
        raise InputError(f"{path} holds too long a number, or is nested too deeply.") from None


def decoded(data: bytes, path: object) -> str:
    """The text of a file in UTF-8, UTF-16, UTF-32 or Windows-1252."""
    encodings = [name for mark, name in _MARKS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data:
        is_big = data[::2].count(0) > data[1::2].count(0)
        encodings = ["utf-16-be" if is_big else "utf-16-le"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise InputError(f"{path} is not text in a known encoding. Save it as UTF-8.")


def _mend(match: re.Match[str]) -> str:
    """One piece of a file, as strict TOML wants it."""
    if match["basic"]:
        return _with_latex_kept(match["basic"])
    if match["curly"] is not None:
        return _with_latex_kept(f'"{match["curly"]}"')
    if match["key"]:
        key = match["key"].strip().strip("\ufeff\u200b")
        is_bare = re.fullmatch(r"[A-Za-z0-9_-]+", key)
        return (
            match[0].replace(match[0].strip(), key if is_bare else f"'{key}'").replace("\xa0", " ")
        )
    if match["header"]:  # [[Claim]] and [[claim]] must make one list, in their order
        return match[0].lower()
    if match["space"]:
        return " "
    return "-" if match["minus"] else match[0]


def _with_latex_kept(string: str) -> str:
    r"""A double-quoted string in which \frac and \theta keep their backslashes."""
    if "\\" not in string:
        return string
    # Where commands are typed with one backslash, \\ ends a row and is no escape.
    escapes = list(re.finditer(r"\\(u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|[A-Za-z]+|.)", string, re.S))
    if not any(_is_latex(escape[1]) for escape in escapes):
        return string

    def double(match: re.Match[str]) -> str:
        after = match[1]
        if after == "\\":
            is_command = re.match("[A-Za-z]{2}", string[match.end() : match.end() + 2])
            return match[0] if is_command else match[0] * 2
        return "\\" + match[0] if _is_latex(after) else match[0]

    return escapes[0].re.sub(double, string)


def _is_latex(after: str) -> bool:
    """Whether a backslash before this text is LaTeX's, not TOML's."""
    if after in ('"', "\\", "\n", "n", "t", "r") or re.fullmatch("[uU][0-9a-fA-F]{4,8}", after):
        return False
    return after[0] not in "ntr" or bool(_LIKE_ESCAPES.fullmatch(after)) or len(after) > 2


def _explain(message: str, text: str) -> str:
    place = re.search(r" \(at line (\d+), column (\d+)\)", message)
    if not place:
        return f"this is not valid TOML. {message}."
    source, column = Source(text.split("\n")[int(place[1]) - 1]), int(place[2]) - 1
    reason = f'{message[: place.start()]}. A formula or a fraction needs quotes: "1/4".'
    if "overwrite" in message or "twice" in message:
        reason = "This key is given twice."
    return f"line {place[1]}: {source.stray_comma(column, reason)}"


def with_keys(
    table: Any, known: Collection[str], where: str, synonyms: Mapping[str, str] | None = None
) -> dict[str, Any]:
    """A table under its known, lower-case keys. Tables inside it are left as they are."""
    if not isinstance(table, dict):
        raise InputError(f"{where} must be a table of keys and values.")
    result: dict[str, Any] = {}
    for typed, value in table.items():
        key = typed.strip().lower()
        key = (synonyms or {}).get(key, key)
        if key not in known:
            hint = suggestion(key, known) or f" The keys are {', '.join(known)}."
            raise InputError(f"{where}: the key {typed} is not known.{hint}")
        if key in result:
            raise InputError(f"{where}: the key {key} is given twice.")
        result[key] = value
    return result


def merged_values(from_file: Any, overrides: Any) -> dict[Any, Any]:
    """A file's `let` table, with other values laid over it in any spelling of their names."""
    if not isinstance(from_file, Mapping) or not isinstance(overrides, Mapping):
        raise InputError("let must be a table of names and values.")

    def name(key: Any) -> str:
        return canonical(str(key).split("(")[0])

    replaced = set(map(name, overrides))
    return {**{k: v for k, v in from_file.items() if name(k) not in replaced}, **overrides}
