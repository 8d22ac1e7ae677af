"""symvar expand"""

import argparse
import re
from contextlib import suppress
from importlib import import_module

import symvar
from symvar.cli import output, problem
from symvar.cli.parser import positive_integer
from symvar.core.errors import InputError

EXAMPLES = """
  symvar expand "eps*y'' - y' - b*y = 0" "y(0) = 1" "y(1) = 0" --order 2
  symvar expand "eps*y'' + x*y' = 0" "y(-1) = -1" "y(1) = 1" --let eps=1/100 --at 0.1 --verify
  symvar expand "y'' = N^2*y^(1 + eps)" "y'(0) = 0" "y(1) = 1" --let N=1 --plot fin.png
  symvar expand "-y'' + eps*x*y = lambda*y" "y(0) = 0" "y(1) = 0" --eigenvalue lambda --order 2
"""


def _order(word: str) -> int:
    if not re.fullmatch(r"[0-9]{1,18}", word):
        shown = word.strip("\0")
        raise argparse.ArgumentTypeError(f"expected a whole number, 0 or more, not {shown!r}")
    return int(word)


def configure(parser: argparse.ArgumentParser) -> None:
    problem.configure(parser)
    add = parser.add_argument_group("the expansion").add_argument
    add("--small", default="eps", metavar="NAME", help="the small parameter (default: eps)")
    add(
        "--order", type=_order, default=1, metavar="N", help="keep terms through eps^N (default: 1)"
    )
    add("--at", action="append", metavar="X", help="evaluate the composite here (repeatable)")
    add("--verify", action="store_true", help="compare with solve, and report the observed order")
    add("--guess", metavar="EXPR", help="roughly the leading term, where there are several")
    add("--eigenvalue", metavar="NAME", help="expand this eigenvalue too")
    add(
        "--mode",
        type=positive_integer,
        default=1,
        metavar="N",
        help="which eigenvalue, counted from the lowest (default: 1)",
    )
    output.configure(
        parser,
        plot="the outer, inner, composite and true solutions, and the error",
        csv="the composite at the --at points, or else at 101 even ones",
    )


def _problem(arguments: argparse.Namespace) -> "symvar.Problem":
    """An oscillator needs no --interval: it runs for all time."""
    from symvar.asymptotics.strained.api import is_oscillator

    try:
        return problem.read(arguments)
    except InputError:
        if arguments.interval is None:
            with suppress(InputError):
                endless = problem.read(
                    argparse.Namespace(**vars(arguments) | {"interval": ["-oo", "oo"]})
                )
                if is_oscillator(endless, arguments.small):
                    return endless
        raise


def run(arguments: argparse.Namespace) -> int:
    output.check(arguments, arguments.statements)
    result, failure = output.compute(
        "Expanding",
        lambda: symvar.expand(
            _problem(arguments),
            arguments.small,
            arguments.order,
            at=arguments.at or (),
            verify=arguments.verify,
            guess=arguments.guess,
            eigenvalue=arguments.eigenvalue,
            mode=arguments.mode,
        ),
    )
    kind = "matched" if isinstance(result, symvar.Expansion) else "strained"
    report = import_module(f"symvar.asymptotics.{kind}.report")
    return output.emit(arguments, report, result, failure)
