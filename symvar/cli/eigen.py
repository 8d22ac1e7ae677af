"""symvar eigen"""

import argparse

import symvar
from symvar.cli import output, problem
from symvar.cli.parser import add_digits, positive_integer

EXAMPLES = """
  symvar eigen "y'' + y'/x + lambda*y = 0" "y'(0) = 0" "y(1) = 0" --eigenvalue lambda --count 3
  symvar eigen "((1 - x^2)*y')' + lambda*y = 0" --interval -1 1 --count 5 --plot legendre.png
  symvar eigen "-u'' = lambda*u" "u(0) = 0" "u(1) = 0" --trial "x - x^2" --trial "x^2 - x^3"
"""


def configure(parser: argparse.ArgumentParser) -> None:
    problem.configure(parser)
    add = parser.add_argument_group("the eigenvalues").add_argument
    add("--eigenvalue", metavar="NAME", help="the parameter (default: the one with no value)")
    add(
        "--count",
        type=positive_integer,
        metavar="N",
        help="how many, from the first (default: 1, or the number of trial functions)",
    )
    add_digits(add, 30)
    add(
        "--trial",
        action="append",
        metavar="EXPR",
        help="a function of your Rayleigh-Ritz space (repeatable), or a sum with free coefficients",
    )
    output.configure(parser, plot="the eigenvalues and eigenfunctions", csv="the enclosures")


def run(arguments: argparse.Namespace) -> int:
    output.check(arguments, arguments.statements)
    spectrum, shortfall = output.compute(
        "Enclosing",
        lambda: symvar.eigen(
            problem.read(arguments),
            arguments.eigenvalue,
            count=arguments.count,
            digits=arguments.digits,
            trial=arguments.trial,
        ),
    )
    from symvar.spectra import report

    return output.emit(arguments, report, spectrum, shortfall)
