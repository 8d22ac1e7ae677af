"""Meshes made elsewhere: Gmsh files with named groups, and plain arrays."""

import contextlib
import io
import re
import struct
import tempfile
import warnings
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import shapely
import sympy as sp

from symvar.core.errors import InputError
from symvar.elements.geometry.body import Body
from symvar.elements.geometry.exact_input import LARGEST, place, to_float
from symvar.elements.geometry.mesh import (
    determinant,
    edge_ends,
    edge_numbers,
    half_edges,
    next_half_edge,
    orient_anticlockwise,
    sides_of,
)
from symvar.elements.geometry.polygon_triangulation import (
    NEAR,
    TOUCH,
    Sheet,
    merge_points,
    near_segments,
    triangulate,
)
from symvar.notation.syntax.names import suggestion
from symvar.notation.toml_files import decoded

MAX_BYTES, MAX_CELLS = 200_000_000, 1_000_000
_CORNERS = {"line": 2, "triangle": 3, "quad": 4}
# What meshio's readers raise on a damaged file.
_DAMAGE = (ValueError, LookupError, AssertionError, TypeError, NameError, ArithmeticError)


def read(body: Body) -> tuple[Sheet, dict[str, np.ndarray]]:
    """The triangles of the body's groups, and the pairs of points in each group of lines."""
    assert body._mesh is not None
    path = body._mesh
    file = _open(path)
    points = np.asarray(file.points, dtype=float)
    if not (points.size and np.isfinite(points).all() and np.abs(points).max() < LARGEST):
        raise InputError(f"{path.name} has no points, or some that are not finite.")
    if points.shape[1] > 2 and np.ptp(points[:, 2]) > NEAR * np.ptp(points, axis=0).max():
        raise InputError(f"{path.name} does not lie in a plane of constant z.")
    points = points[:, :2]
    blocks = [_triangles(file, region.group, region.title, points) for region in body._regions]
    regions = np.repeat(np.arange(len(blocks)), [len(block) for block in blocks])
    notes = []
    if any(block.type[-1].isdigit() for block in file.cells):
        notes.append("The curved elements of the mesh were replaced by straight-sided ones.")
    if left := _unused_groups(file, {_group(file, region.group, 2)[1] for region in body._regions}):
        notes.append(f"No region names these groups, so they are left out: {', '.join(left)}.")
    sheet, number = _make_sheet(body, points, np.concatenate(blocks), regions, tuple(notes))
    lines = {
        surface.group: number[np.concatenate(_cells(file, surface.group, 1, surface.title))]
        for surface in body._surfaces
        if surface.group is not None
    }
    return sheet, lines


def _unused_groups(file: Any, used: set[int | None]) -> list[str]:
    """The groups of surfaces that are not used, by name if they have one."""
    present = {tag for dimension, tag in file.info if dimension == 2}
    for block, tags in zip(file.cells, file.cell_data["gmsh:physical"], strict=True):
        present |= set(np.abs(tags).tolist()) if block.dim == 2 else set()
    names = {tag: name for name, (tag, dim) in file.field_data.items() if dim == 2}
    return [names.get(tag, str(tag or "surfaces in no group")) for tag in sorted(present - used)]


def _open(path: Path) -> Any:
    """A Gmsh file as meshio reads it. Raises InputError if it is missing, large or damaged."""
    import meshio

    try:
        if not path.is_file():
            raise InputError(f"The mesh {path} cannot be read: there is no such file.")
        if path.stat().st_size > MAX_BYTES:
            raise InputError(f"The mesh {path} is past the limit of {MAX_BYTES:,} bytes.")
        data = path.read_bytes()
        _refuse_large(data, path)
        data = _tidy_text(data, path)
        if b"$EndElements" not in data:  # meshio would read what there is
            raise meshio.ReadError
        with (
            tempfile.TemporaryFile() as copy,
            contextlib.redirect_stderr(io.StringIO()),
            contextlib.redirect_stdout(io.StringIO()),
            warnings.catch_warnings(action="ignore"),
        ):
            data, members = _tag_entities(data)
            copy.write(data)
            copy.seek(0)
            file = meshio.gmsh.main.read_buffer(copy)
            file.info = members
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"The mesh {path} cannot be read: {error.strerror}.") from None
    except (meshio.ReadError, struct.error, MemoryError, *_DAMAGE):
        raise InputError(
            f"{path} is not a complete Gmsh file. Save it in format 2.2 or 4.1, with physical "
            "groups, and without partitions or parametric coordinates."
        ) from None
    for block in file.cells:
        if block.data.size and not 0 <= block.data.min() <= block.data.max() < len(file.points):
            raise InputError(f"{path} has an element with a node that the file does not list.")
    return file


def _refuse_large(data: bytes, path: Path) -> None:
    """Raise InputError if the file declares too many nodes or elements, before any is read."""
    header = re.search(rb"\$MeshFormat\s+(\S+)\s+(\d)", data[:10_000])
    for kind in ("Nodes", "Elements") if header else ():
        start = data.find(f"${kind}".encode())
        _, _, head = data[start : start + 100].partition(b"\n")
        if header and header[1].startswith(b"4") and header[2] == b"1":
            count = int.from_bytes(head[8:16], "little") if start >= 0 else 0
        else:
            count = max(map(int, re.findall(rb"\d+", head.partition(b"\n")[0])[:2]), default=0)
        if count > MAX_CELLS:
            raise InputError(
                f"The mesh {path} has {count:,} {kind.lower()}, past the limit of {MAX_CELLS:,}. "
                "Give a coarser one: it is refined where that is needed."
            )


def _tidy_text(data: bytes, path: Path) -> bytes:
    """A text file as meshio wants it, however an editor has saved it."""
    if re.search(rb"\$MeshFormat\s+\S+\s+1", data[:10_000]):
        return data
    lines = list(
        filter(None, map(str.strip, re.split("[\r\n]", decoded(data, path).rstrip("\x1a"))))
    )
    text = "\n".join(lines).replace("\xa0", " ").replace("\u2212", "-").encode() + b"\n"
    _refuse_large(text, path)
    nodes = text[text.find(b"$Nodes") : text.find(b"$EndNodes")]
    if b"," in nodes and (found := re.search(rb"\S*,\S*", nodes)):
        raise InputError(
            f"The mesh {path} has a decimal comma, in {found[0].decode():.30}. Save it with points."
        )
    return text


def _tag_entities(data: bytes) -> tuple[bytes, dict[tuple[int, int], list[int]]]:
    """The file as meshio wants it, and in format 4.1 the entities of each (dimension, group).

    meshio needs every entity in some group. It also overlooks an entity's later groups if they have
    no name, and those in which it is reversed, where the group's number is negative.
    """
    members: dict[tuple[int, int], list[int]] = {}
    header = re.search(rb"\$MeshFormat\s+4\.1\s+(\d)", data[:10_000])
    head, mark, rest = data.partition(b"$Entities\n")
    if not (header and mark):
        return data, members
    section, end, tail = rest.partition(b"\n$EndEntities")
    is_binary, kept = header[1] == b"1", []
    words, stream = iter(section.split()), io.BytesIO(section)

    def read(code: str, count: int = 1) -> list[Any]:
        if is_binary:
            return list(
                struct.unpack(f"={count}{code}", stream.read(count * struct.calcsize(code)))
            )
        return [(float if code == "d" else int)(word) for word in islice(words, count)]

    def write(code: str, values: list[Any]) -> list[Any]:
        text = "".join(f"{value} " for value in values).encode()
        kept.append(struct.pack(f"={len(values)}{code}", *values) if is_binary else text)
        return values

    for dimension, count in enumerate(write("Q", read("Q", 4))):
        for _ in range(count):
            (entity,) = write("i", read("i"))
            write("d", read("d", 6 if dimension else 3))
            tags = read("i", read("Q")[0]) or [0]
            write("Q", [len(tags)])
            for tag in write("i", tags):
                members.setdefault((dimension, abs(tag)), []).append(entity)
            if dimension:
                write("i", read("i", write("Q", read("Q"))[0]))
    return b"".join([head, mark, *kept, end, tail]), members


def _group(file: Any, group: Any, dimension: int) -> tuple[str, int | None]:
    """The name and the number of a physical group, from either. Letter case need not match."""
    names = {name: tag for name, (tag, dim) in file.field_data.items() if dim == dimension}
    alike = [n for n, tag in names.items() if group.casefold() in (n.strip().casefold(), str(tag))]
    name = alike[0] if len(alike) == 1 and group not in names else group
    return name, names.get(name, int(name) if name.isascii() and name.isdigit() else None)


def _cells(file: Any, group: Any, dimension: int, title: str) -> list[np.ndarray]:
    """The corners of the cells in a physical group."""
    names = [name for name, (_, dim) in file.field_data.items() if dim == dimension]
    group, tag = _group(file, group, dimension)
    tags, found = file.cell_data.get("gmsh:physical"), []
    for i, block in enumerate(file.cells):
        corners = _CORNERS.get(block.type.rstrip("0123456789"))
        if corners and block.dim == dimension and tag is not None and tags:
            members = tags[i] == tag
            if file.info:
                entities = file.info.get((dimension, tag), [])
                members = np.isin(file.cell_data["gmsh:geometrical"][i], entities)
            found.append(block.data[members][:, :corners].astype(int))
    if not sum(map(len, found)) and group in names:
        raise InputError(
            f"{title}: the group {group!r} of the mesh has no elements. In format 2.2, 'Save all "
            "elements' drops the groups: save without it, or in format 4.1."
        )
    if not sum(map(len, found)):
        hint = suggestion(group, set(names)) or f" It has: {', '.join(names) or 'none'}."
        kind = "surfaces" if dimension == 2 else "lines"
        raise InputError(f"{title}: the mesh has no group of {kind} named {group!r}.{hint}")
    return found


def _triangles(file: Any, group: Any, title: str, points: np.ndarray) -> np.ndarray:
    blocks = []
    for cells in _cells(file, group, 2, title):
        if cells.shape[1] == 4:
            a, b = (determinant(sides_of(points, cells[:, i])) for i in ([0, 1, 2], [0, 2, 3]))
            cells = np.where((a * b > 0)[:, None], cells, np.roll(cells, 1, axis=1))
            cells = np.concatenate([cells[:, [0, 1, 2]], cells[:, [0, 2, 3]]])
        blocks.append(cells)
    return np.concatenate(blocks)


def sheet_from_arrays(body: Body, points: Any, triangles: Any) -> Sheet:
    """A user's own triangles, which must tile the polygons of the body."""
    try:
        points, triangles = np.array(points, dtype=float), np.array(triangles)
    except (TypeError, ValueError):
        raise InputError("The points and the triangles must be arrays of numbers.") from None
    if points.ndim != 2 or points.shape[1] != 2 or not np.isfinite(points).all():
        raise InputError("The points must be pairs of finite numbers.")
    is_table = triangles.ndim == 2 and triangles.shape[1] == 3 and triangles.dtype.kind in "iu"
    if not (is_table and len(triangles) and 0 <= triangles.min() <= triangles.max() < len(points)):
        raise InputError("Each triangle must be the numbers of three points, counted from 0.")
    if body._mesh is not None:
        raise InputError("The body has a mesh file of its own. Describe it by polygons.")
    own = triangulate(body)
    pieces = shapely.polygons(own.points[own.triangles] + [to_float(z) for z in own.origin])
    centres = shapely.points(points[triangles].mean(axis=1))
    regions = own.regions[shapely.STRtree(pieces).nearest(centres)]
    sheet, _ = _make_sheet(body, points, triangles.astype(int), regions, ())
    for i, region in enumerate(body._regions):
        cover = shapely.union_all(shapely.polygons(points[triangles[regions == i]]))
        wrong = shapely.symmetric_difference(cover, shapely.union_all(pieces[own.regions == i]))
        if wrong.area > TOUCH * own.size**2:
            where = place(wrong.representative_point().coords[0])
            raise InputError(f"The triangles do not tile {region.title}: see {where}.")
    return sheet


def _make_sheet(
    body: Body, points: np.ndarray, triangles: np.ndarray, regions: np.ndarray, notes: tuple
) -> tuple[Sheet, np.ndarray]:
    """A checked sheet, and the new number of each point (-1 if no triangle has it)."""
    same = merge_points(points, TOUCH * np.ptp(points, axis=0).max())
    used = np.unique(same[triangles])
    number = np.full(len(points), -1)
    number[used] = np.arange(len(used))
    moved, number = float(np.abs(points - points[same]).max()), number[same]
    if welded := len(np.unique(triangles)) - len(used):
        notes += (f"{welded:,} of the mesh's nodes lay on others, and were joined to them.",)
    triangles = orient_anticlockwise(points[used], number[triangles])
    sheet = Sheet((sp.S.Zero, sp.S.Zero), points[used], triangles, regions, moved, notes)
    _check(body, sheet)
    return sheet, number


def _check(body: Body, sheet: Sheet) -> None:
    """Refuse triangles that are flat, overlap, or meet in part of an edge."""
    points, triangles = sheet.points, sheet.triangles
    centres, sides = points[triangles].mean(axis=1), sides_of(points, triangles)
    flat = determinant(sides) <= TOUCH * (sides**2).sum(axis=(1, 2))
    if flat.any():
        raise InputError(f"The triangle at {sheet.place(centres[flat.argmax()])} has no area.")
    corner = triangles.ravel()
    directed = corner * len(points) + corner[next_half_edge(np.arange(len(corner)))]
    order = np.argsort(directed)
    twice = np.flatnonzero(np.diff(directed[order]) == 0)
    pairs = np.array([order[twice], order[twice + 1]]) // 3
    if not len(twice):
        first, second = half_edges(edge_numbers(triangles))
        rim = first[first == second]
        ends = edge_ends(triangles, rim)
        point, segment, _, _ = near_segments(points[ends], points[ends[:, 0]], TOUCH * sheet.size)
        hanging = ends[point, 0][(ends[segment] != ends[point, :1]).all(axis=1)]
        if len(hanging):
            raise InputError(
                f"The node at {sheet.place(points[hanging[0]])} lies inside the edge of another "
                "element. Make the surfaces share their curves (in Gmsh: Coherence)."
            )
        # Where sheets overlap, the rim of one lies over the other.
        pieces, outer = shapely.polygons(points[triangles]), np.unique(rim // 3)
        i, j = shapely.STRtree(pieces).query(pieces[outer], "intersects")
        pairs = np.array([outer[i], j])[:, outer[i] != j]
        pairs = pairs[:, shapely.relate_pattern(*pieces[pairs], "T********")]
    if pairs.size:
        a, b = (body._regions[i].title for i in sheet.regions[pairs[:, 0]])
        who = f"Two triangles of {a}" if a == b else f"{a} and {b}"
        raise InputError(f"{who} overlap near {sheet.place(centres[pairs[0, 0]])}.")
