"""symvar sweep"""

import argparse
from contextlib import nullcontext
from typing import Any

import symvar
from symvar.cli import output, problem
from symvar.cli.parser import add_digits, positive_integer
from symvar.core.errors import InputError, UnsupportedError

EXAMPLES = """
  symvar sweep "y'' = N^2*y^(5/4)" "y'(0) = 0" "y(1) = 1" --over N=0.5:5:10 --at 0
  symvar sweep fin.toml --over N=0.1:100:200:log --over eps=0:1:5 --csv fin.csv --plot fin.png
"""


def configure(parser: argparse.ArgumentParser) -> None:
    problem.configure(parser)
    add = parser.add_argument_group("the sweep").add_argument
    add(
        "--over",
        action="append",
        required=True,
        metavar="NAME=START:STOP:COUNT",
        help="a parameter's range; add :log for a geometric one; repeat for a grid",
    )
    add("--at", action="append", metavar="X", help="enclose the value and slope here (repeatable)")
    add_digits(add, 12)
    add("--guess", action="append", metavar="EXPR", help="a function to start the search from")
    add("--jobs", type=positive_integer, metavar="N", help="processes (default: one for each core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    output.configure(
        parser,
        plot="each result against the parameter",
        csv="a row for each point as it finishes; the same command resumes from this file",
    )


def run(arguments: argparse.Namespace) -> int:
    output.check(arguments, arguments.statements)
    ranges = problem.bindings(arguments.over, "--over", "NAME=START:STOP:COUNT, such as N=1:2:11")
    if arguments.scheduler is not None and not arguments.scheduler.strip():
        raise InputError("--scheduler needs an address, such as tcp://127.0.0.1:8786")
    stated = problem.read(arguments)
    from symvar.sweeps import report
    from symvar.sweeps.workers import cluster

    pool: Any = cluster(arguments.scheduler) if arguments.scheduler else nullcontext((None, None))
    with pool as (executor, size), output.counter("Solving") as progress:
        result = symvar.sweep(
            stated,
            ranges,
            at=arguments.at or (),
            digits=arguments.digits,
            guess=arguments.guess,
            jobs=arguments.jobs or size,
            executor=executor,
            csv=arguments.csv,
            progress=progress,
        )
    arguments.csv = None  # it is written
    hopeless = all(row.status == "failed" for row in result)
    failure = UnsupportedError(f"every point failed: {result.rows[0].reason}") if hopeless else None
    return output.emit(arguments, report, result, failure)
