"""symvar check"""

import argparse
import json
import sys

import symvar
from symvar.cli import output
from symvar.core.errors import InputError

EXAMPLES = """
  symvar check claims.toml
  symvar check claims.toml --markdown > errata.md
  symvar check claims.toml --strict --timeout 60
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("claims", metavar="CLAIMS.toml", help="the claims file")
    add = parser.add_argument_group("checking").add_argument
    add("--timeout", metavar="SECONDS", help="the time allowed for each claim (default: 20)")
    add("--no-repairs", action="store_true", help="do not search for the misprint")
    add("--strict", action="store_true", help="exit with status 3 if a claim is undecided")
    add = parser.add_argument_group("output").add_mutually_exclusive_group().add_argument
    add("--json", action="store_true", help="print one JSON object")
    add("--markdown", action="store_true", help="print an errata report in Markdown")
    add("--latex", action="store_true", help="print an errata report as a LaTeX document")


def run(arguments: argparse.Namespace) -> int:
    try:
        timeout = None if arguments.timeout is None else float(arguments.timeout)
    except ValueError:
        raise InputError(f"--timeout is a number of seconds, not {arguments.timeout!r}") from None
    with output.progress("Checking"):
        verdicts = symvar.check(arguments.claims, timeout=timeout, repairs=not arguments.no_repairs)
    from symvar.claims import report

    if arguments.json:
        print(json.dumps(report.as_json(verdicts), indent=2))
    elif arguments.markdown or arguments.latex:
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(encoding="utf-8")
        sys.stdout.write(verdicts.markdown() if arguments.markdown else verdicts.latex())
    else:
        report.document(verdicts).show(sys.stdout)
    if verdicts.refuted:
        return 1
    return 3 if arguments.strict and verdicts.counts["undecided"] else 0
