"""symvar heat"""

import argparse
import os

import symvar
from symvar.cli import output, problem
from symvar.cli.parser import positive_integer
from symvar.core.errors import AccuracyError, InputError, SymvarError

EXAMPLES = """
  symvar heat slab.toml
  symvar heat slab.toml --tolerance 1e-9 --at 0,6 --at 10,0
  symvar heat slab.toml --plot slab.png --vtk slab.vtu

a body file:
  [[region]]
  polygon = [[0, 0], [10, 0], [10, 3], [0, 3]]
  conductivity = 0.8

  [[boundary]]
  along = [[0, 0], [4, 0]]
  temperature = 1000

  [[boundary]]
  along = [[10, 3], [0, 3]]
  convection = { h = 0.5, ambient = 100 }
"""


def configure(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("body", metavar="BODY.toml", help="the regions, boundaries and contacts")
    add = parser.add_argument_group("the solution").add_argument
    add(
        "--tolerance",
        default="1e-6",
        metavar="T",
        help="relative width of the bracket round the dissipation (default: %(default)s)",
    )
    add(
        "--degree",
        type=int,
        default=4,
        metavar="N",
        help="degree of the temperature, 1 to 8; the heat flow has one less (default: %(default)s)",
    )
    add("--at", action="append", metavar="X,Y", help="report the temperature here (repeatable)")
    add("--let", action="append", metavar="NAME=VALUE", help="a parameter's value (repeatable)")
    add(
        "--max-unknowns",
        type=positive_integer,
        default=2_000_000,
        metavar="N",
        help="stop refining at this many, both models together (default: %(default)s)",
    )
    output.configure(
        parser,
        plot="the mesh, isotherms with heat-flow arrows, the error map and the bounds",
        csv="every number reported, with its bounds",
    )
    parser.add_argument_group("fields").add_argument(
        "--vtk", metavar="FILE", help="write temperature, heat flux and error map (.vtu, .vtk)"
    )


def run(arguments: argparse.Namespace) -> int:
    let = problem.bindings(arguments.let or [], "--let", "NAME=VALUE, such as --let k=1/4")
    body = symvar.Body.from_file(arguments.body, let=let)
    inputs = [arguments.body, *([str(body._mesh)] if body._mesh else [])]
    if arguments.vtk is not None:
        from symvar.elements.results import vtk_files  # slow: it loads scipy and shapely

        vtk_files.check(arguments.vtk)
        if os.path.realpath(arguments.vtk) in map(os.path.realpath, inputs):
            raise InputError(f"{arguments.vtk!r} is an input; give the output a file of its own")
        inputs.append(arguments.vtk)
    output.check(arguments, inputs)
    failure: SymvarError | None = None
    try:
        with output.progress("Refining"):
            result = symvar.heat(
                body,
                arguments.tolerance,
                degree=arguments.degree,
                at=arguments.at or (),
                max_unknowns=arguments.max_unknowns,
            )
    except AccuracyError as error:
        result, failure = error.result, error
    if arguments.vtk is not None:
        try:
            with output.progress("Writing"):
                result.write_vtk(arguments.vtk)
        except InputError as error:
            failure = SymvarError(f"{failure}\n{error}") if failure else error
    from symvar.elements.results import report

    return output.emit(arguments, report, result, failure)
