import struct
from pathlib import Path

import meshio
import numpy as np
import pytest

from symvar import Body, InputError, heat
from symvar.elements.data.layout import lay_out

EXAMPLES = Path(__file__).parents[3] / "examples"
MESH, BODY = ((EXAMPLES / f"bar.{ending}").read_text() for ending in ("msh", "toml"))
FLOW = 2000  # 90 / (1/400 + 1/400 + 2/50)


def saved(folder, mesh=MESH, body=BODY):
    (folder / "bar.msh").write_text(mesh)
    (folder / "bar.toml").write_text(body)
    return folder / "bar.toml"


def test_named_groups_of_triangles_and_quadrilaterals():
    result = heat(EXAMPLES / "bar.toml")
    assert FLOW in result.heat_flow and -FLOW in result.flows["hot"]
    assert result.heat_flow.upper - result.heat_flow.lower < 1e-8


def test_the_binary_format(tmp_path):
    def packed(code, *values):
        return struct.pack(f"={code}", *values)

    sections = {
        "MeshFormat": b"4.1 1 8\n" + packed("i", 1),
        "Entities": packed("4Q", 0, 2, 1, 0)
        + packed("i6dQiQ", 1, *[0] * 6, 1, -5, 0)
        + packed("i6dQQ", 2, *[0] * 6, 0, 0)
        + packed("i6dQiQ2i", 1, *[0] * 6, 1, 5, 2, 1, 2),
        "Nodes": packed("4Q3iQ3Q9d", 1, 3, 1, 3, 2, 1, 0, 3, 1, 2, 3, 0, 0, 0, 2, 0, 0, 0, 1, 0),
        "Elements": packed("4Q", 3, 3, 1, 3)
        + packed("3i4Q", 1, 1, 1, 1, 1, 1, 2)
        + packed("3i4Q", 1, 2, 1, 1, 2, 2, 3)
        + packed("3i5Q", 2, 1, 2, 1, 3, 1, 2, 3),
    }
    parts = [f"${name}\n".encode() + v + f"\n$End{name}\n".encode() for name, v in sections.items()]
    (tmp_path / "a.msh").write_bytes(b"".join(parts))
    regions = [{"group": 5, "conductivity": 1, "source": 1}]
    body = Body(regions, [{"group": 5, "flux": 0.5}], mesh=tmp_path / "a.msh")
    assert 1 in heat(body, 1e-2).flows["5"]


@pytest.mark.parametrize("binary", [False, True])
def test_the_older_format(tmp_path, binary):
    path = saved(tmp_path)
    meshio.write(
        tmp_path / "bar.msh", meshio.read(EXAMPLES / "bar.msh", "gmsh"), "gmsh22", binary=binary
    )
    assert FLOW in heat(path).heat_flow


@pytest.mark.parametrize(
    "body",
    [
        BODY.replace('mesh = "bar.msh"', "").replace("group =", 'mesh = "bar.msh"\ngroup ='),
        BODY.replace('group = "hot"', "along = [[0, 0], [0, 1]]"),
        BODY.replace('"steel"', "5"),
    ],
)
def test_other_ways_to_name_things(tmp_path, body):
    assert FLOW in heat(saved(tmp_path, MESH.replace("\n", "\r\n"), body)).heat_flow


@pytest.mark.parametrize(
    ("mesh", "body", "message"),
    [
        (MESH, BODY.replace('"steel"', '"stele"'), "Did you mean steel?"),
        (MESH, BODY.replace('"cold"', '"copper"'), "no group of lines named 'copper'"),
        (MESH, BODY.replace('"steel"', '"copper"'), "overlap near"),
        (MESH, BODY.replace('"cold"', '"hot"'), "two conditions"),
        (MESH, BODY.replace("bar.msh", "none.msh"), "no such file"),
        (MESH, BODY.replace('group = "hot"', "along = [[0, 0], [0, 0.5]]"), "end at its nodes"),
        (MESH.replace("0.4 0.6 0", "1.4 0.6 0"), BODY, "overlap near"),
        (MESH.replace("0.4 0.6 0", "0.4 0.6 1"), BODY, "plane"),
        (MESH.replace("0.4 0.6 0", "0.4 0 0"), BODY, "no area"),
        (MESH.replace("\n1 6 1\n", "\n1 6 2\n"), BODY, "on no edge"),
        (MESH.replace("0.4 0.6 0", "0,4 0,6 0"), BODY, "decimal comma, in 0,4"),
        (MESH.replace("5 8 1 8", "5 8000000 1 8000000"), BODY, "8,000,000 elements, past the"),
        ("solid part", BODY, "not a complete Gmsh file"),
    ],
)
def test_faults_are_named(tmp_path, mesh, body, message):
    with pytest.raises(InputError, match=message.replace("?", r"\?")):
        heat(saved(tmp_path, mesh, body))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_mesh_is_read_however_it_was_saved(tmp_path, encoding):
    path = saved(tmp_path)
    path.write_bytes(BODY.replace('"steel"', '"Acier Trempé"').encode())
    edited = "\n" + MESH.replace("steel", "acier trempé").replace("\n", " \r\n\r\n")
    (tmp_path / "bar.msh").write_bytes(edited.encode(encoding))
    result = heat(path)
    assert FLOW in result.heat_flow and not result.notes


@pytest.mark.parametrize("groups", ["1 -7", "2 6 7"])
def test_an_entity_that_is_reversed_or_in_two_groups_is_not_overlooked(tmp_path, groups):
    mesh = MESH.replace("0 1 0 1 1 0\n", "0 1 0 1 7 0\n").replace(
        "1 0 1 2 0\n", f"1 0 {groups} 0\n"
    )
    regions = [{"group": name, "conductivity": 1, "source": 1} for name in ("copper", "steel")]
    saved(tmp_path, mesh)
    body = Body(regions, [{"group": 7, "temperature": 0}], mesh=tmp_path / "bar.msh")
    assert 3**3 / 24 in heat(body).dissipation  # T = x (3 - x) / 2


def test_elements_outside_every_group_are_passed_over(tmp_path):
    mesh = MESH.replace("1 0 1 3 0\n", "1 0 0 0\n")
    body = BODY.replace('group = "joint"', "along = [[1, 0], [1, 1]]")
    assert mesh != MESH and FLOW in heat(saved(tmp_path, mesh, body)).heat_flow


@pytest.mark.parametrize(("groups", "name"), [("1 5", "steel"), ("1 9", "9"), ("0", "no group")])
def test_a_surface_that_is_left_out_is_pointed_out(tmp_path, groups, name):
    saved(tmp_path, MESH.replace("1 0 1 5 0\n", f"1 0 {groups} 0\n"))
    body = Body([{"group": "copper", "conductivity": 1}], mesh=tmp_path / "bar.msh")
    assert heat(body).notes[0].endswith(f" {name}.")


def test_a_binary_mesh_is_judged_by_its_header(tmp_path):
    path, mesh = saved(tmp_path), tmp_path / "bar.msh"
    counts = np.array([1, 2_000_000, 1, 2_000_000], "<u8").tobytes()
    mesh.write_bytes(b"$MeshFormat\n4.1 1 8\n\1\0\0\0\n$EndMeshFormat\n$Nodes\n" + counts)
    with pytest.raises(InputError, match="2,000,000 nodes, past the limit"):
        heat(path)


def test_a_file_cut_short_is_refused(tmp_path):
    for end in range(0, MESH.index(" 5\n$EndElements"), 7):
        with pytest.raises(InputError):
            heat(saved(tmp_path, MESH[:end]))


def test_a_hanging_node_is_refused(tmp_path):
    points = [[0, 0], [1, 0], [0, 2], [-1, 1], [0, 1]]
    cells, tags = [("triangle", [[0, 1, 2], [0, 4, 3], [4, 2, 3]])], [[1, 1, 1]]
    mesh = meshio.Mesh(points, cells, cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags})
    meshio.write(tmp_path / "a.msh", mesh, "gmsh22")
    with pytest.raises(InputError, match=r"\(0, 1\) lies inside the edge"):
        heat(Body([{"group": 1, "conductivity": 1}], mesh=tmp_path / "a.msh"))


def test_polygons_are_meshed_with_good_angles(t):
    ring = [[np.cos(a) + 2, np.sin(a) + 2] for a in np.linspace(0, 2 * np.pi, 60, endpoint=False)]
    mesh = lay_out(Body([t.region(t.box(0, 0, 40, 4), holes=[ring])])).mesh
    corners = mesh.points[mesh.triangles] @ [1, 1j]
    angles = np.angle((np.roll(corners, 1, 1) - corners) / (np.roll(corners, -1, 1) - corners))
    assert np.degrees(angles.min()) > 20 and len(mesh) < 600
    assert mesh.determinants().sum() / 2 == pytest.approx(160 - 30 * np.sin(np.pi / 30), rel=1e-13)
