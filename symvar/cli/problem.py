"""The arguments that state a problem, which several commands share."""

import argparse
import os
import re
from typing import Any

import symvar
from symvar.core.errors import InputError

_LET = "NAME=VALUE, such as --let eps=1/4"
_NUMBER = re.compile(r"[-+]?[0-9.][0-9./]*")


def configure(parser: argparse.ArgumentParser) -> None:
    parser.usage = "%(prog)s PROBLEM... [options]"
    add = parser.add_argument_group("the problem").add_argument
    add(
        "statements",
        nargs="*",
        metavar="PROBLEM",
        help="equations and conditions, each in quotes and in any order, or one TOML file",
    )
    add("--lagrangian", metavar="EXPR", help="a Lagrangian, in place of the equation")
    add("--let", action="append", metavar="NAME=VALUE", help="a parameter's value (repeatable)")
    add("--var", metavar="NAME", help="the independent variable, where the notation does not say")
    add("--interval", nargs=2, metavar=("A", "B"), help="the interval, where an end is free")
    add(
        "--function",
        action="append",
        dest="functions",
        metavar="NAME(ARG)",
        help='declare an undefined function, such as "f(y)" (repeatable)',
    )
    add(
        "--assume",
        action="append",
        metavar="FACT",
        help='a fact about a parameter, such as "N > 0" (repeatable)',
    )


def read(arguments: argparse.Namespace) -> "symvar.Problem":
    """The problem that the arguments state. Options override what a file says."""
    options: dict[str, Any] = {
        "lagrangian": arguments.lagrangian,
        "let": arguments.let and bindings(arguments.let, "--let", _LET),
        "var": arguments.var,
        "interval": arguments.interval and tuple(arguments.interval),
        "functions": arguments.functions,
        "assume": arguments.assume,
    }
    options = {name: value for name, value in options.items() if value is not None}
    statements = arguments.statements
    if not statements and arguments.lagrangian is None:
        raise InputError(
            "no problem was given. Give an equation and its conditions, such as "
            """"y'' = y" "y(0) = 0" "y(1) = 1", or a TOML file."""
        )
    for word in statements:
        if word.lower().endswith((".tex", ".json")):
            raise InputError(
                f"{word!r} is not a statement or a TOML file. --latex and --json take no file "
                f"name; send their output to one with > {word}"
            )
        if _NUMBER.fullmatch(word) and not _is_file(word):
            raise InputError(
                f"{word!r} stands alone. Put each equation or condition in quotes, and repeat an "
                "option for each of its values, as in --at 0 --at 1."
            )
    files = [word for word in statements if _is_file(word)]
    if not files:
        return symvar.Problem(*statements, **options)
    if len(statements) > 1:
        raise InputError(f"give either the one file {files[0]!r} or statements, not more")
    return symvar.Problem.from_file(files[0], **options)


def _is_file(word: str) -> bool:
    return word.lower().endswith(".toml") or ("=" not in word and os.path.exists(word))


def bindings(words: list[str], option: str, shape: str) -> dict[str, str]:
    """NAME=VALUE words as a dictionary. `option` and `shape` are for the error message."""
    values: dict[str, str] = {}
    for word in words:
        name, _, value = (part.strip() for part in word.partition("="))
        if not name or not value:
            raise InputError(f"{option} needs {shape}, not {word!r}")
        if values.setdefault(name, value) != value:
            raise InputError(f"{option} gives {name} two values, {values[name]} and {value}")
    return values
