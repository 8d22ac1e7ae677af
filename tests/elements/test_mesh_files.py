from pathlib import Path

import meshio
import numpy as np
import pytest

from symvar import Body, InputError, heat
from symvar.elements.layout import laid_out

EXAMPLES = Path(__file__).parents[2] / "examples"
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
    mesh = laid_out(Body([t.region(t.box(0, 0, 40, 4), holes=[ring])])).mesh
    corners = mesh.points[mesh.triangles] @ [1, 1j]
    angles = np.angle((np.roll(corners, 1, 1) - corners) / (np.roll(corners, -1, 1) - corners))
    assert np.degrees(angles.min()) > 20 and len(mesh) < 600
    assert mesh.determinants().sum() / 2 == pytest.approx(160 - 30 * np.sin(np.pi / 30), rel=1e-13)
