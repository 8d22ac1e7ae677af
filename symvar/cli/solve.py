"""symvar solve"""

import argparse

import symvar
from symvar.cli import output, problem
from symvar.cli.parser import add_digits

EXAMPLES = """
  symvar solve "y'' = y^(5/4)" "y'(0) = 0" "y(1) = 1" --digits 50 --at 0
  symvar solve "y'' = y^(5/4)" "y'(0) = 0" "y(1) = 1" --trial "1 + a*(x^2 - 1)"
  symvar solve fin.toml --let N=2 --plot fin.png
"""


def configure(parser: argparse.ArgumentParser) -> None:
    problem.configure(parser)
    add = parser.add_argument_group("the solution").add_argument
    add_digits(add, 30)
    add("--at", action="append", metavar="X", help="enclose the value and slope here (repeatable)")
    add(
        "--guess",
        action="append",
        metavar="EXPR",
        help='a function to start the search from; for a system, "u = EXPR" (repeatable)',
    )
    add("--trial", metavar="EXPR", help="your own trial function; free coefficients are optimised")
    add("--dual-trial", metavar="EXPR", help="your own trial function for the dual functional")
    output.configure(
        parser,
        plot="the solution, the flux and the closing bracket",
        csv="enclosures at the --at points, or else at 101 even ones",
    )


def run(arguments: argparse.Namespace) -> int:
    output.check(arguments, arguments.statements)
    solution, shortfall = output.compute(
        "Solving",
        lambda: symvar.solve(
            problem.read(arguments),
            digits=arguments.digits,
            at=arguments.at or (),
            guess=arguments.guess,
            trial=arguments.trial,
            dual_trial=arguments.dual_trial,
        ),
    )
    from symvar.solving import report

    return output.emit(arguments, report, solution, shortfall)
