"""What a mesh encloses, however carelessly it was made."""

import numpy as np
import pytest
import trimesh
from trimesh import Trimesh

from hexswarm.errors import InputError
from hexswarm_coordinator.areas.solids import read_solid

POINTS = np.random.default_rng(0).uniform((-5, -5, -5), (45, 25, 15), (4000, 3))
FIRST, SECOND = ((0, 0, 0), (30, 20, 10)), ((10, 1, 1), (40, 19, 9))
BESIDE, CAVITY = ((30, 0, 0), (40, 20, 10)), ((5, 5, 2), (25, 15, 8))


def box(bounds, turned=(), without=()):
    mesh = trimesh.creation.box(bounds=bounds)
    faces, turned = mesh.faces.copy(), list(turned)
    faces[turned] = faces[turned, ::-1]
    return Trimesh(mesh.vertices, np.delete(faces, list(without), axis=0), process=False)


def inverted(bounds):
    return box(bounds, turned=range(12))


def within(bounds):
    return ((bounds[0] < POINTS) & (bounds[1] > POINTS)).all(axis=1)


def loose(mesh):
    """No triangle touches the next, and each faces either way."""
    rng = np.random.default_rng(0)
    triangles = mesh.triangles + rng.normal(0, 0.002, (len(mesh.faces), 3, 3))
    faces = rng.permuted(np.arange(triangles.size // 3).reshape(-1, 3), axis=1)
    return Trimesh(triangles.reshape(-1, 3), faces, process=False)


def sheet(height):
    x, y = np.mgrid[-40:81:10, -40:61:10]
    corners = np.column_stack([x.ravel(), y.ravel(), height(x, y).ravel()])
    return Trimesh(
        corners,
        trimesh.geometry.triangulate_quads(
            [[n, n + 11, n + 12, n + 1] for n in range(12 * 11) if n % 11 < 10]
        ),
    )


@pytest.fixture
def solid(tmp_path):
    def save_and_read(*meshes):
        trimesh.util.concatenate(meshes).export(tmp_path / "model.stl")
        return read_solid(tmp_path / "model.stl")

    return save_and_read


BOTH, HOLLOW = within(FIRST) | within(SECOND), within(FIRST) & ~within(CAVITY)
MESHES = {
    "overlapping": ([box(FIRST), box(SECOND)], BOTH),
    "the smaller inside out": ([box(FIRST), inverted(SECOND)], BOTH),
    "the larger inside out": ([inverted(FIRST), box(SECOND)], BOTH),
    "some triangles turned": ([box(FIRST, [3]), box(SECOND, [0, 5, 7])], BOTH),
    "a triangle missing": ([box(FIRST, without=[0])], within(FIRST)),
    "inside out and open": ([box(FIRST, range(12), without=[0])], within(FIRST)),
    "two-sided": ([box(FIRST), inverted(FIRST)], within(FIRST)),
    "twice over": ([box(FIRST), box(FIRST)], within(FIRST)),
    "touching": ([box(FIRST), box(BESIDE)], within(FIRST) | within(BESIDE)),
    "loose triangles": ([loose(box(FIRST).subdivide().subdivide())], within(FIRST)),
    "one inside another": ([box(FIRST), box(CAVITY)], within(FIRST)),
    "hollow": ([box(FIRST, [1]), inverted(CAVITY)], HOLLOW),
    "hollow and inside out": ([inverted(FIRST), box(CAVITY)], HOLLOW),
}


@pytest.mark.parametrize("kind", MESHES)
def test_a_mesh_is_filled_as_it_looks(solid, kind):
    meshes, inside = MESHES[kind]
    found = solid(*meshes)
    assert (found.inside.contains(POINTS) != inside).sum() <= 2
    assert found.warnings == ()


def test_the_ground_under_a_model_is_left_out_with_a_warning(solid):
    found = solid(box(FIRST), sheet(lambda x, y: 0.0 * x))
    assert (found.inside.contains(POINTS) == within(FIRST)).all()
    assert np.ptp(found.inside.corners, axis=0) == pytest.approx((30, 20, 10))
    assert "sheets without a thickness" in found.warnings[0]


@pytest.mark.parametrize(
    ("height", "words"),
    [
        (lambda x, y: 0.0 * x, "is flat"),
        (lambda x, y: 0.5 * x, "no clear inside"),
        (lambda x, y: 4 * np.sin(x / 15) * np.cos(y / 15), "no clear inside"),
    ],
)
def test_a_sheet_is_refused(solid, height, words):
    with pytest.raises(InputError, match=words):
        solid(sheet(height))


def test_a_mesh_of_very_many_triangles_keeps_its_inside(solid):
    ball = trimesh.creation.icosphere(6, radius=12)
    depths = 12 - np.linalg.norm(POINTS, axis=1)
    clear = np.abs(depths) > 0.1
    assert (solid(ball).inside.contains(POINTS) == (depths > 0))[clear].all()
