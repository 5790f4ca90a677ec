"""STL, OBJ and glTF, as programs write them."""

import base64
import json
import re

import DracoPy
import numpy as np
import pytest
import trimesh

from hexswarm.errors import InputError
from hexswarm_coordinator.areas import read_area
from hexswarm_coordinator.areas.layer import Unreadable
from hexswarm_coordinator.areas.models import gltf, obj, stl
from hexswarm_coordinator.areas.solids import read_solid
from hexswarm_coordinator.areas.source import Disk, Request, Source

BOX = trimesh.creation.box(bounds=((0, 0, 0), (1, 2, 3)))
BINARY = BOX.export(file_type="stl")
TEXT = trimesh.exchange.stl.export_stl_ascii(BOX)
OBJ = BOX.export(file_type="obj")
QUADS = """v 0 0 0\nv 1 0 0\nv 1 2 0\nv 0 2 0\nf -1 -2 -3 -4
v\t0 0 3 1 0 0\n  v 1 0 3\nv 1 2 3\nv 0 2 3 # last\nf -4/1 -3/1 -2/1 -1/1
usemtl wood\nf 1//1 2//1 \\\n6//1 5//1\nf 2 3 7 6\nf 3 4 8 7\nf 4 1 5 8\nl 1 7\n"""
QUARTER_TURN = [0.5**0.5, 0, 0, 0.5**0.5]


def document(*arrays, **tables):
    """A glTF of the box. The arrays become accessors 2 and on."""
    arrays = [BOX.vertices.astype("<f4"), BOX.faces.astype("<u2").reshape(-1, 1), *arrays]
    components = {"<f4": 5126, "<u2": 5123, "|u1": 5121}
    kinds = {1: "SCALAR", 3: "VEC3", 4: "VEC4", 16: "MAT4"}
    encoded = (base64.b64encode(each.tobytes()).decode() for each in arrays)
    return {
        "asset": {"version": "2.0"},
        "buffers": [{"uri": f"data:application/octet-stream;base64,{each}"} for each in encoded],
        "bufferViews": [{"buffer": n, "byteLength": a.nbytes} for n, a in enumerate(arrays)],
        "accessors": [
            {
                "bufferView": n,
                "componentType": components[each.dtype.str],
                "count": len(each),
                "type": kinds[each.shape[1]],
            }
            for n, each in enumerate(arrays)
        ],
        "meshes": meshes(),
        "nodes": [{"mesh": 0}],
        "scenes": [{"nodes": [0]}],
    } | tables


def meshes(attributes=(), **keys):
    return [
        {"primitives": [{"attributes": {"POSITION": 0, **dict(attributes)}, "indices": 1} | keys]}
    ]


def instanced(**attributes):
    return [{"mesh": 0, "extensions": {"EXT_mesh_gpu_instancing": {"attributes": attributes}}}]


def with_draco(data):
    extension = {"KHR_draco_mesh_compression": {"bufferView": 2, "attributes": {"POSITION": 0}}}
    made = document(np.frombuffer(data, "u1")[:, None], meshes=meshes(extensions=extension))
    del made["accessors"][0]["bufferView"], made["accessors"][1]["bufferView"]
    return made


def quantized():
    scale = 65535 / 1000
    made = document(
        (BOX.vertices * 1000).astype("<u2"),
        meshes=meshes({"POSITION": 2}),
        nodes=[{"mesh": 0, "scale": [scale] * 3}],
    )
    made["accessors"][2]["normalized"] = True
    return made


def sparse():
    made = document(np.arange(8, dtype="u1")[:, None])
    places = {"bufferView": 2, "componentType": 5121}
    made["accessors"][0]["sparse"] = {"count": 8, "indices": places, "values": {"bufferView": 0}}
    del made["accessors"][0]["bufferView"]
    return made


def skinned():
    """Its joint turns it, and its own node's place counts for nothing."""
    unbind = np.eye(4, dtype="<f4")
    unbind[3, 0] = 5
    return document(
        np.zeros((8, 4), "u1"),
        np.tile(np.array([1, 0, 0, 0], "<f4"), (8, 1)),
        unbind.reshape(1, 16),
        meshes=meshes({"JOINTS_0": 2, "WEIGHTS_0": 3}),
        skins=[{"joints": [1], "inverseBindMatrices": 4}],
        nodes=[{"mesh": 0, "skin": 0, "scale": [9, 9, 9]}, {"rotation": QUARTER_TURN}],
        scenes=[{"nodes": [0, 1]}],
    )


def saved(folder, suffix, content):
    if isinstance(content, dict):
        content = json.dumps(content)
    path = folder / f"model.{suffix}"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def as_read(path):
    reader = {".stl": stl, ".obj": obj}.get(path.suffix, gltf)
    mesh = reader.read(Source(path.read_bytes(), path.name, Disk(path), Request()))
    return trimesh.Trimesh(mesh.corners, mesh.triangles)


BOXES = {
    "binary": ("stl", BINARY),
    "bytes after the end": ("stl", BINARY + b"\r\n" * 40),
    "no count": ("stl", BINARY[:80] + bytes(4) + BINARY[84:]),
    "binary that starts like text": ("stl", b"solid W\xfcrfel".ljust(80) + BINARY[80:]),
    "Windows-1252": ("stl", TEXT.replace("solid", "solid Würfel vertex", 1).encode("cp1252")),
    "Shift JIS": ("stl", TEXT.replace("solid", "solid 立方体", 1).encode("shift_jis")),
    "UTF-16": ("stl", TEXT.replace("\n", "\r\n").encode("utf-16")),
    "capitals and no end": ("stl", TEXT.upper().partition("ENDSOLID")[0]),
    "decimal commas": ("stl", TEXT.replace(".", ",")),
    "obj": ("obj", OBJ),
    "quads counted backwards": ("obj", QUADS),
    "glb": ("glb", BOX.export(file_type="glb")),
    "glb under another name": ("gltf", BOX.export(file_type="glb")),
    "no scene": ("gltf", document(scenes=[])),
    "Draco": ("gltf", with_draco(DracoPy.encode(BOX.vertices, BOX.faces))),
    "quantized": ("gltf", quantized()),
    "sparse": ("gltf", sparse()),
}


@pytest.mark.parametrize("kind", BOXES)
def test_every_spelling_gives_the_same_box(tmp_path, kind):
    mesh = as_read(saved(tmp_path, *BOXES[kind]))
    assert mesh.bounds == pytest.approx(BOX.bounds, abs=1e-3)
    assert (len(mesh.faces), mesh.volume) == (12, pytest.approx(6, rel=1e-3))


@pytest.mark.parametrize(
    ("made", "bounds", "volume"),
    [
        (
            document(
                nodes=[
                    {"children": [1], "rotation": QUARTER_TURN},
                    {"mesh": 0, "translation": [0, 1, 0]},
                ]
            ),
            [[0, -3, 1], [1, 0, 3]],
            6,
        ),
        (document(nodes=[{"mesh": 0, "scale": [-2, 1, 1]}]), [[-2, 0, 0], [0, 2, 3]], 12),
        (
            document(
                nodes=[{"mesh": 0, "matrix": [1, 0, 0, 0, 0, 1, 0, 0, 0, 0, 1, 0, 7, 0, 0, 1]}]
            ),
            [[7, 0, 0], [8, 2, 3]],
            6,
        ),
        (
            document(np.array([[0, 0, 0], [5, 0, 0]], "<f4"), nodes=instanced(TRANSLATION=2)),
            [[0, 0, 0], [6, 2, 3]],
            12,
        ),
        (skinned(), [[5, -3, 0], [6, 0, 2]], 6),
    ],
    ids=["nested", "mirrored", "matrix", "instances", "skin"],
)
def test_a_scene_places_its_meshes(tmp_path, made, bounds, volume):
    mesh = as_read(saved(tmp_path, "gltf", made))
    assert mesh.bounds == pytest.approx(np.array(bounds), abs=1e-5)
    assert mesh.volume == pytest.approx(volume)


@pytest.mark.parametrize(("mode", "order"), [(5, [0, 4, 2, 6]), (6, [0, 4, 6, 2])])
def test_strips_and_fans_face_one_way(tmp_path, mode, order):
    made = document(np.array(order, "<u2")[:, None], meshes=meshes(mode=mode, indices=2))
    mesh = as_read(saved(tmp_path, "gltf", made))
    assert (mesh.area, mesh.face_normals.tolist()) == (2, [[0, 0, 1]] * 2)


@pytest.mark.parametrize(
    ("kind", "up", "size", "is_noted"),
    [
        ("binary", None, (1, 2, 3), False),
        ("binary", "y", (1, 3, 2), False),
        ("obj", None, (1, 2, 3), True),
        ("obj", "z", (1, 2, 3), False),
        ("glb", None, (1, 3, 2), False),
        ("glb", "z", (1, 2, 3), False),
    ],
)
def test_which_way_is_up(tmp_path, kind, up, size, is_noted):
    solid = read_solid(saved(tmp_path, *BOXES[kind]), up)
    assert np.ptp(solid.inside.corners, axis=0) == pytest.approx(size)
    assert ("--up y" in "".join(solid.warnings)) == is_noted


def a_billion_instances():
    made = document(np.zeros((1, 3), "<f4"), nodes=instanced(TRANSLATION=2))
    made["accessors"][2]["count"] = 10**9
    return made


FAULTS = [
    ("stl", b"", "is empty"),
    ("stl", BINARY[:300], "announces 12 triangles, and holds 4"),
    ("stl", TEXT[: TEXT.rindex("endloop")], "cut short"),
    ("stl", TEXT.replace("vertex 0.0", "vertex zero", 1), "line 4: expected a corner"),
    ("stl", TEXT.replace("vertex 0.0", "vertex nan", 1), "not a finite place"),
    ("stl", "<html>" + "Not found. " * 20, "not an STL file"),
    ("obj", "v 0 0 0\nv 1 0 0\nv 0 1 0\nf 1 2 9", "line 4: a face has corner 9, and there are 3"),
    ("obj", "v 0 0 0\nf -1 -2 -3", "line 2: expected a face's corners"),
    ("obj", "v 0 0 0\n", "holds no triangles"),
    ("glb", BOX.export(file_type="glb")[:200], "cut short"),
    ("glb", BOX.export(file_type="glb")[:-20], "cut short"),
    ("gltf", document(asset={"version": "1.0"}, nodes={}), "is glTF 1.0"),
    ("gltf", document(extensionsRequired=["EXT_meshopt_compression"]), "meshopt"),
    ("gltf", with_draco(b"DRACO\2\2\1\1"), "damaged Draco"),
    ("gltf", document(nodes=[{"mesh": 3}]), "refers to mesh 3"),
    ("gltf", document(nodes=[{"children": [0]}]), "inside itself"),
    ("gltf", a_billion_instances(), "has 12,000,000,000 triangles, and the limit is 500,000"),
    (
        "gltf",
        document(nodes=[{"children": [n + 1] * 500} for n in range(9)] + [{"mesh": 0}]),
        "more nodes than the limit",
    ),
]


@pytest.mark.parametrize(("suffix", "content", "words"), FAULTS, ids=[f[2] for f in FAULTS])
def test_a_fault_is_named(tmp_path, suffix, content, words):
    with pytest.raises(InputError, match=rf"model\.{suffix}: .*{words}"):
        read_solid(saved(tmp_path, suffix, content))


def test_a_model_of_another_kind_is_told_what_to_export(tmp_path):
    with pytest.raises(InputError, match="export it as GLB, STL or OBJ"):
        read_area(saved(tmp_path, "fbx", b"Kaydara FBX Binary  \0"))


@pytest.mark.parametrize("made", [skinned(), sparse(), BOXES["Draco"][1]])
def test_any_number_of_a_gltf_may_be_wrong(tmp_path, made):
    text, refused = json.dumps(made), 0
    for number in re.finditer(r"(?<=[ \[])\d+(?=[],}])", text):
        for wrong in ("0", "1", "7", "4000000000"):
            damaged = text[: number.start()] + wrong + text[number.end() :]
            try:
                as_read(saved(tmp_path, "gltf", damaged))
            except Unreadable:
                refused += 1
    assert refused > 20
