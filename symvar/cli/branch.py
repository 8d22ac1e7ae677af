"""symvar branch"""

import argparse

import symvar
from symvar.cli import output, problem
from symvar.cli.parser import add_digits, positive_integer
from symvar.core.errors import InputError

EXAMPLES = """
  symvar branch "T'' + beta*exp(T) = 0" "T'(0) = 0" "T(1) = 0" --over beta=0:1 --plot slab.png
  symvar branch "T'' + beta*exp(T) = 0" "T'(0) = 0" "T(1) = 0" --over beta=0:1 --certify 1/2 --at 0
"""


def configure(parser: argparse.ArgumentParser) -> None:
    problem.configure(parser)
    add = parser.add_argument_group("the branch").add_argument
    add("--over", action="append", metavar="NAME=START:STOP", help="the parameter and its range")
    add_digits(add, 30, "of each fold and certified solution")
    add("--at", action="append", metavar="X", help="report the solution here (repeatable)")
    add("--guess", metavar="EXPR", help="a function near the solution to start from")
    add(
        "--certify",
        action="append",
        metavar="VALUE",
        help="certify every solution on the branch at this value of the parameter (repeatable)",
    )
    add(
        "--steps",
        type=positive_integer,
        default=300,
        metavar="N",
        help="the most steps to take (default: %(default)s)",
    )
    add(
        "--folds",
        type=positive_integer,
        default=4,
        metavar="N",
        help="the most folds to go round (default: %(default)s)",
    )
    output.configure(parser, plot="the bifurcation diagram", csv="the points of the branch")


def run(arguments: argparse.Namespace) -> int:
    output.check(arguments, arguments.statements)
    if len(arguments.over or ()) != 1:
        raise InputError("name one parameter and its range, as in --over beta=0:4")
    result, shortfall = output.compute(
        "Following",
        lambda: symvar.branch(
            problem.read(arguments),
            arguments.over[0],
            digits=arguments.digits,
            at=arguments.at or (),
            guess=arguments.guess,
            certify=arguments.certify or (),
            steps=arguments.steps,
            folds=arguments.folds,
        ),
    )
    from symvar.branches import report

    return output.emit(arguments, report, result, shortfall)
