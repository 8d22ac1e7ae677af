"""The fields of a plane body, written for ParaView and its kin."""

import os
import tempfile
from pathlib import Path

import numpy as np

from symvar.core.errors import InputError
from symvar.elements.results.fields import Fields
from symvar.report import files

_TRIANGLES = 100_000  # elements are cut into about this many, to show their polynomials


def check(path: str | os.PathLike[str]) -> None:
    files.check_writable(os.fspath(path))
    if Path(path).suffix.lower() not in (".vtu", ".vtk"):
        raise InputError(f"cannot write VTK as {str(path)!r}: end the name in .vtu or .vtk")


def write(path: str | os.PathLike[str], fields: Fields) -> None:
    """Each element keeps its own points, since both fields may jump between elements."""
    import meshio

    check(path)
    points, triangles, hits = fields.lattice(_TRIANGLES)
    element, spatial = hits.elements[triangles[:, 0]], [(0, 0), (0, 1)]
    share = len(fields.mesh) / len(triangles)
    mesh = meshio.Mesh(
        np.pad(points, spatial),
        [("triangle", triangles)],
        {
            "temperature": fields.temperatures(hits),
            "heat_flux": np.pad(fields.flows(hits), spatial),
        },
        {
            "region": [fields.regions[element] + 1],
            "element": [element],
            "gap": [fields.gaps[element] * share],
        },
    )
    try:
        with tempfile.TemporaryDirectory() as folder:
            scratch = Path(folder, "fields" + Path(path).suffix.lower())
            meshio.write(scratch, mesh, "vtu" if scratch.suffix == ".vtu" else "vtk42")
            content = scratch.read_bytes()
    except OSError as error:
        raise InputError(f"cannot write {str(path)!r}: {error.strerror or error}") from None
    files.write(Path(path), content)
