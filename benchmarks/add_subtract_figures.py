"""Draws the pictures of docs/add-subtract.md from a real plan.

python benchmarks/add_subtract_figures.py
"""

import cmath
import math
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from pathlib import Path

from PIL import Image, ImageDraw, ImageFont

from hexswarm.formats.mission_file import load_mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, centre
from hexswarm.geometry.orbit import SEED_CELLS
from hexswarm_coordinator.add_subtract.planner import plan_add_subtract
from hexswarm_coordinator.add_subtract.ribbons import hops_to_origin, idle_cells, ribbons_of
from hexswarm_coordinator.areas import read_area

ROOT = Path(__file__).parent.parent
MISSION = ROOT / "configs" / "case-studies" / "scale-1.toml"
IMAGES = ROOT / "docs" / "images"

INK, FAINT, HOLE, MOVER = "#1c2530", "#b4bcc6", "#fbe3b5", "#c8401e"
SHADES = ("#2266aa", "#16806a")
IDLE_SHADES = ("#66717e", "#8a94a0")
OVERSAMPLING = 3
SIXTY_DEG = cmath.rect(1, math.pi / 3)


def at(cell: Cell) -> complex:
    return complex(*centre(cell, 1))


class Panel:
    """One view of a plan's lattice. Lengths are in spacings."""

    def __init__(self, plan: Plan, title: str, spacing_px: int) -> None:
        self.shape = [cell for ribbon in plan.ribbons for cell in ribbon]
        self.holes = set(self.shape) - set(plan.targets)
        points = [at(cell) for move in plan.moves for cell in move]
        xs, ys = [point.real for point in points], [point.imag for point in points]
        self._corner = complex(min(xs) - 0.7, max(ys) + 1.9)
        self._scale = spacing_px * OVERSAMPLING
        size = self._pixel(complex(max(xs) + 0.7, min(ys) - 0.6))
        self.image = Image.new("RGB", (int(size[0]), int(size[1])), "white")
        self._draw = ImageDraw.Draw(self.image)
        self.text(complex((min(xs) + max(xs)) / 2, max(ys) + 1.2), title, INK, 16 / spacing_px)
        for cell in self.holes:
            corners = [at(cell) + 1j / math.sqrt(3) * SIXTY_DEG**k for k in range(6)]
            self._draw.polygon([self._pixel(corner) for corner in corners], fill=HOLE)
        for cell in (*self.shape, *idle_cells(len(self.shape))):
            self.disc(cell, FAINT, 0.07)
        for cell in SEED_CELLS:
            self.disc(cell, INK, 0.33)

    def disc(self, cell: Cell, colour: str, radius: float = 0.29, *, ring: bool = False) -> None:
        fill, width = "white" if ring else colour, round(0.07 * self._scale)
        self._draw.circle(self._pixel(at(cell)), radius * self._scale, fill, colour, width)

    def text(self, point: complex, words: str, colour: str, height: float = 0.34) -> None:
        font = ImageFont.load_default(height * self._scale)
        self._draw.text(self._pixel(point), words, colour, font, anchor="mm")

    def arrow(self, points: Sequence[complex], colour: str) -> None:
        """Its head stops short of the last point, where a disc is."""
        pixels = [self._pixel(point) for point in points]
        self._draw.line(pixels, colour, round(0.07 * self._scale), joint="curve")
        before = next(point for point in reversed(points) if abs(point - points[-1]) > 0.45)
        back = (before - points[-1]) / abs(before - points[-1])
        head = [points[-1] + back * offset for offset in (0.27, 0.55 + 0.15j, 0.55 - 0.15j)]
        self._draw.polygon([self._pixel(point) for point in head], fill=colour)

    def _pixel(self, point: complex) -> tuple[float, float]:
        offset = (point - self._corner) * self._scale
        return offset.real, -offset.imag


def arcs(move: Sequence[Cell]) -> list[complex]:
    points = []
    for start, stop in pairwise(map(at, move)):
        pivot = start + (stop - start) / SIXTY_DEG
        points += [pivot + (start - pivot) / SIXTY_DEG ** (k / 10) for k in range(11)]
    return points


def ribbons_panel(plan: Plan) -> Panel:
    panel = Panel(plan, "Ribbons and their gradients", 44)

    def draw(cells: Sequence[Cell], gradient: int, colour: str) -> None:
        if len(cells) > 1:
            panel.arrow([at(cell) for cell in reversed(cells)], colour)
        for cell in cells:
            panel.disc(cell, colour)
            panel.text(at(cell), str(gradient), "white")

    for ribbon in ribbons_of(set(panel.shape)):
        draw(ribbon.cells, ribbon.gradient, SHADES[ribbon.gradient % 2])
        panel.disc(ribbon.merging_point, MOVER, 0.24, ring=True)
        panel.text(at(ribbon.merging_point), "m", MOVER, 0.3)
    for gradient, cells in groupby(idle_cells(len(panel.shape)), hops_to_origin):
        draw(list(cells), gradient, IDLE_SHADES[gradient % 2])
    for cell, name in zip(SEED_CELLS, ("O", "p1", "p2", "p4", "p5"), strict=True):
        panel.text(at(cell), name, "white")
    return panel


def epoch_panel(plan: Plan, epoch: int, title: str) -> Panel:
    """The swarm as the epoch begins, and its move. The epoch after the last shows the end."""
    panel = Panel(plan, title, 28)
    parked = set(idle_cells(len(panel.shape)))
    for move in plan.moves[: epoch - 1]:
        parked = parked - {move[0]} | {move[-1]}
    for cell in parked:
        panel.disc(cell, SHADES[0] if cell in panel.shape else IDLE_SHADES[1])
    if epoch <= len(plan.moves):
        move = plan.moves[epoch - 1]
        panel.arrow(arcs(move), MOVER)
        panel.disc(move[0], MOVER)
        panel.disc(move[-1], MOVER, ring=True)
    return panel


def save(name: str, panels: Iterable[Panel]) -> None:
    images = [panel.image for panel in panels]
    width, height = images[0].size
    sheet = Image.new("RGB", (width * len(images), height))
    for index, image in enumerate(images):
        sheet.paste(image, (index * width, 0))
    small = sheet.reduce(OVERSAMPLING).quantize(128, Image.Quantize.MAXCOVERAGE)
    small.save(IMAGES / f"add-subtract-{name}.png", optimize=True)


def main() -> None:
    mission = load_mission(MISSION)
    assert mission.area.file is not None
    area = read_area(mission.area.file, width_m=mission.area.width_m)
    plan = plan_add_subtract(area, mission.plan).plan
    assert plan is not None
    cells = len(plan.moves) // 2
    moving = [(k, move) for k, move in enumerate(plan.moves, 1) if k > cells and len(move) > 1]
    recycled = next(k for k, move in moving if move[-1] not in plan.targets)
    rearranged, _ = max((m for m in moving if m[1][-1] in plan.targets), key=lambda m: len(m[1]))

    save("ribbons", [ribbons_panel(plan)])
    save("additive", [epoch_panel(plan, k, f"Epoch {k}") for k in (1, cells // 2, cells)])
    save(
        "subtractive",
        [
            epoch_panel(plan, recycled, f"Epoch {recycled}: recycled"),
            epoch_panel(plan, rearranged, f"Epoch {rearranged}: rearranged"),
            epoch_panel(plan, 2 * cells + 1, f"After epoch {2 * cells}"),
        ],
    )


if __name__ == "__main__":
    main()
