"""symvar derive"""

import argparse

import symvar
from symvar.cli import output, problem

EXAMPLES = """
  symvar derive "y'' = N^2*y^(5/4)" "y'(0) = 0" "y(1) = 1"
  symvar derive "y'' = f(y)" "y'(0) = 0" "y(1) = 1" --function "f(y)" --latex
  symvar derive "w'''' + w^3 = 1" "w(0) = 0" "w'(0) = 0" "w''(1) = 0" "w'''(1) = 0"
  symvar derive --lagrangian "sqrt(1 + y'^2) + y^2/2" "y(0) = 0" "y(1) = 1"
"""


def configure(parser: argparse.ArgumentParser) -> None:
    problem.configure(parser)
    output.configure(parser)


def run(arguments: argparse.Namespace) -> int:
    with output.progress("Deriving"):
        stated = problem.read(arguments)
        principles = symvar.derive(stated)
    from symvar.deriving import report

    return output.emit(arguments, report, principles)
