"""glTF and GLB: the scene as it stands before any animation."""

from collections.abc import Callable, Iterator

import numpy as np

from hexswarm.geometry.lattice import Floats, Ints
from hexswarm_coordinator.areas.layer import OverLimit, Unreadable
from hexswarm_coordinator.areas.models.gltf_document import (
    Document,
    Draco,
    Node,
    Primitive,
    indices,
    item,
)
from hexswarm_coordinator.areas.models.mesh import Mesh, check_triangles
from hexswarm_coordinator.areas.source import Source

_TRIANGLES, _STRIP, _FAN = 4, 5, 6
_MOST_NODES = 100_000


def read(source: Source) -> Mesh:
    document = Document(source)
    with np.errstate(all="ignore"):  # `Mesh` refuses what is not finite
        scene = list(_scene(document))
        parts = [
            (node, pose, primitive)
            for index, pose in scene
            if (node := document.root.nodes[index]).mesh is not None and _copies(document, node)
            for primitive in item(document.root.meshes, node.mesh, "mesh").primitives
            if _count(document, primitive)
        ]
        # From the headers, since a small file can place one mesh a million times.
        check_triangles(sum(_copies(document, n) * _count(document, p) for n, _, p in parts))
        poses = dict(scene)
        placed = [_placed(document, *part, poses) for part in parts]
    corners = np.concatenate([np.zeros((0, 3)), *placed])
    return Mesh(corners, np.arange(len(corners)).reshape(-1, 3))


def _scene(document: Document) -> Iterator[tuple[int, Floats]]:
    """Each node, and the matrix that puts it there. Against the rules, one may have two parents."""
    root = document.root
    if root.scenes:
        tops = set(item(root.scenes, root.scene, "scene").nodes)
    else:
        tops = set(range(len(root.nodes))).difference(*(node.children for node in root.nodes))
    own = _matrices(
        np.reshape([node.translation for node in root.nodes], (-1, 3)),
        np.reshape([node.rotation for node in root.nodes], (-1, 4)),
        np.reshape([node.scale for node in root.nodes], (-1, 3)),
    )
    pending: list[tuple[int, Floats, int]] = [(index, np.eye(4), 1) for index in sorted(tops)]
    placed = len(pending)
    while pending:
        index, above, depth = pending.pop()
        node = item(root.nodes, index, "node")
        if depth > len(root.nodes):
            raise Unreadable(f"is damaged: node {index} is inside itself")
        if (placed := placed + len(node.children)) > _MOST_NODES:
            raise OverLimit(f"places more nodes than the limit of {_MOST_NODES:,}: join its parts")
        pose = above @ (np.reshape(node.matrix, (4, 4)).T if node.matrix else own[index])
        yield index, pose
        pending += [(child, pose, depth + 1) for child in node.children]


def _matrices(translations: Floats, rotations: Floats, scales: Floats) -> Floats:
    """One for each row. A rotation is a quaternion, with its real part last."""
    unit = rotations / np.maximum(np.linalg.norm(rotations, axis=1, keepdims=True), 1e-30)
    axis, real = unit[:, None, :3], unit[:, None, 3:]
    swing = 2 * np.cross(axis, np.eye(3))
    turned = np.eye(3) + real * swing + np.cross(axis, swing)
    matrices = np.tile(np.eye(4), (len(unit), 1, 1))
    matrices[:, :3, :3] = turned.transpose(0, 2, 1) * scales[:, None]
    matrices[:, :3, 3] = translations
    return matrices


def _copies(document: Document, node: Node) -> int:
    instancing = node.extensions.instancing
    return min(map(document.count, instancing.attributes.values()), default=1) if instancing else 1


def _count(document: Document, primitive: Primitive) -> int:
    """Of its triangles. Points and lines have none."""
    if "POSITION" not in primitive.attributes:
        return 0
    order = primitive.attributes["POSITION"] if primitive.indices is None else primitive.indices
    corners = document.count(order)
    in_a_row = max(corners - 2, 0)
    return {_TRIANGLES: corners // 3, _STRIP: in_a_row, _FAN: in_a_row}.get(primitive.mode, 0)


def _placed(
    document: Document, node: Node, pose: Floats, primitive: Primitive, poses: dict[int, Floats]
) -> Floats:
    """Three rows for each triangle."""
    if draco := primitive.extensions.draco:
        attribute, triangles = _decompressed(document, primitive, draco)
    else:
        attribute, triangles = _plain(document, primitive)
    corners = attribute("POSITION", 3)
    if node.skin is not None and {"JOINTS_0", "WEIGHTS_0"} <= primitive.attributes.keys():
        joints = _joints(document, node.skin, poses)
        corners, pose = _skinned(corners, attribute, joints), np.eye(4)
    matrices = pose @ _instances(document, node)
    faces = corners[indices(triangles, len(corners))]
    placed: Floats = faces @ matrices[:, None, :3, :3].transpose(0, 1, 3, 2)
    placed += matrices[:, None, None, :3, 3]
    mirrored = np.linalg.det(matrices) < 0
    placed[mirrored] = placed[mirrored, :, ::-1]
    return placed.reshape(-1, 3)


def _plain(document: Document, primitive: Primitive) -> tuple[Callable[[str, int], Floats], Floats]:
    """A reader of its attributes by name and width, and its triangles."""
    count = _count(document, primitive)
    first = np.arange(count)
    if primitive.mode == _TRIANGLES:
        picks: Ints = np.arange(3 * count).reshape(-1, 3)
    elif primitive.mode == _STRIP:
        picks = np.column_stack([first, first + 1 + first % 2, first + 2 - first % 2])
    else:
        picks = np.column_stack([0 * first, first + 1, first + 2])
    order = primitive.indices
    triangles = picks.astype(float) if order is None else document.rows(order, 1)[picks, 0]
    return lambda name, width: document.rows(primitive.attributes[name], width), triangles


def _decompressed(
    document: Document, primitive: Primitive, draco: Draco
) -> tuple[Callable[[str, int], Floats], Floats]:
    import DracoPy

    data = bytes(document.view(draco.buffer_view))
    try:
        decoded = DracoPy.decode(data)
        triangles = np.array(decoded.faces, float).reshape(-1, 3)
    except Exception as error:  # it meets damaged data with errors of any kind
        raise Unreadable("has damaged Draco data: export it again") from error
    if len(triangles) > _count(document, primitive):
        raise Unreadable("is damaged: its Draco data has more triangles than it announces")

    def attribute(name: str, width: int) -> Floats:
        if name not in draco.attributes:
            return document.rows(primitive.attributes[name], width)
        found = decoded.get_attribute_by_unique_id(draco.attributes[name])
        if found is None or np.shape(found["data"])[1:] != (width,):
            raise Unreadable(f"is damaged: its Draco data has no {name}")
        return document.scaled(primitive.attributes[name], np.array(found["data"], float))

    return attribute, triangles


def _instances(document: Document, node: Node) -> Floats:
    given = node.extensions.instancing.attributes if node.extensions.instancing else {}
    copies = _copies(document, node)
    if not given:
        return np.eye(4)[None]
    unset = {"TRANSLATION": (0.0, 0, 0), "ROTATION": (0.0, 0, 0, 1), "SCALE": (1.0, 1, 1)}

    def columns() -> Iterator[Floats]:
        for name, row in unset.items():
            rows = document.rows(given[name], len(row)) if name in given else np.array([row])
            yield np.broadcast_to(rows[:copies], (copies, len(row)))

    return _matrices(*columns())


def _joints(document: Document, index: int, poses: dict[int, Floats]) -> Floats:
    """For each joint of a skin, the matrix that moves what hangs on it."""
    skin = item(document.root.skins, index, "skin")
    matrices = np.array([poses.get(joint, np.eye(4)) for joint in skin.joints])
    if skin.inverse_bind_matrices is None:
        return matrices
    unbound = document.rows(skin.inverse_bind_matrices, 16).reshape(-1, 4, 4).transpose(0, 2, 1)
    if len(unbound) < len(matrices):
        raise Unreadable(f"is damaged: skin {index} has fewer matrices than joints")
    return np.asarray(matrices @ unbound[: len(matrices)])


def _skinned(corners: Floats, attribute: Callable[[str, int], Floats], joints: Floats) -> Floats:
    """A character is placed by its skeleton, and often lies on its side without it."""
    held_by, weights = attribute("JOINTS_0", 4), attribute("WEIGHTS_0", 4)
    if not len(corners) == len(held_by) == len(weights):
        raise Unreadable("is damaged: a mesh has not as many joints and weights as corners")
    weights[:, 0] += weights.sum(axis=1) == 0
    weights /= weights.sum(axis=1, keepdims=True)
    moved = np.zeros_like(corners)
    for joint, weight in zip(
        indices(held_by * (weights > 0), len(joints)).T, weights.T, strict=True
    ):
        matrices = joints[joint, :3]
        moved += weight[:, None] * (
            np.einsum("nij,nj->ni", matrices[..., :3], corners) + matrices[:, :, 3]
        )
    return moved
