"""What a run came to, and the folder that holds it."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import msgspec
import numpy as np
from msgspec import Struct

from hexswarm.formats.files import write_whole
from hexswarm.formats.plan import Plan
from hexswarm.geometry.lattice import Cell, Floats
from hexswarm.wire.operator import Outcome
from hexswarm_sitl.judges.separation import Approach


class Traffic(Struct, frozen=True):
    messages: int
    bytes: int
    most_received_hz: float


class RunSummary(Struct, frozen=True, kw_only=True):
    """`summary.json`. Times are seconds from the start of the run."""

    format: str = "hexswarm-summary"
    version: int = 1
    outcome: Outcome
    reason: str
    started_s: float | None
    formed_s: float | None
    ended_s: float
    limit_s: float
    """The plan's longest way at top speed."""
    replans: int
    lost: list[int]
    unfilled: list[Cell]
    messages: int
    bytes: int
    most_received_hz: float
    wifi_load: float = 0.0
    """The airtime asked of the busiest channel, as a share of the time from start to formed."""
    closest_m: float | None
    """None if no two came within 20 m."""
    error_rms_spacings: float | None
    error_worst_spacings: float | None
    error_rms_m: float | None = None
    height_error_worst_m: float | None = None
    faults: list[tuple[float, str]]
    breaches: list[str]
    """What the judges found wrong."""
    accidents: list[str] = []
    """What an aircraft did that nobody could steer, and so no software could prevent."""
    shapes_formed_s: list[float | None] = []
    """When each shape was last completed. Relief does not count."""
    shapes_rms_m: list[float | None] = []
    """Each one's error in three dimensions, when it was last judged."""
    closest_from_above_m: float | None = None
    """Of the drones that flew the plan, if that has shapes in three dimensions or several."""
    filled_share: float | None = None
    """Of the cell-seconds of a stay."""
    lowest_battery: float | None = None
    """In a stay."""
    too_near: list[Approach] = []
    """The pairs among the breaches and accidents, as figures."""
    flying_s: float | None = None
    """On the way, until the shape first stood. Holds, re-plans and their waits do not count."""
    repairs: int = 0
    """The re-plans, but for the way home."""

    @property
    def succeeded(self) -> bool:
        return self.outcome == "formed" and not self.breaches

    def __str__(self) -> str:
        lines = [f"{self.outcome.capitalize()}{': ' * bool(self.reason)}{self.reason}."]
        if len(self.shapes_formed_s) > 1:
            for number, facts in enumerate(
                zip(self.shapes_formed_s, self.shapes_rms_m, strict=True), 1
            ):
                words = (
                    "never complete"
                    if None in facts
                    else "at {:.0f} s, {:.2f} m rms in 3D".format(*facts)
                )
                lines.append(f"  Shape {number:<3} {words}")
        elif self.started_s is not None and self.formed_s is not None:
            took_s = self.formed_s - self.started_s
            flying_s = took_s if self.flying_s is None else self.flying_s
            ratio = f"{flying_s / max(self.limit_s, 0.1):.2f} times the longest way at top speed"
            lines.append(f"  Flight    {flying_s:.0f} s, {ratio}")
            if took_s - flying_s >= 1:
                more = f"{took_s - flying_s:.0f} s more in holds and repairs"
                lines.append(f"            {more}; last formed at {self.formed_s:.0f} s")
        if self.error_rms_spacings is not None:
            rms, worst = self.error_rms_spacings, self.error_worst_spacings
            lines.append(f"  Error     {rms:.3f} spacings rms, {worst:.3f} at worst")
        if self.error_rms_m is not None:
            level = f"{self.error_rms_m:.2f} m rms on the map"
            lines.append(
                f"            {level}, {self.height_error_worst_m:.2f} m at worst in height"
            )
        if self.filled_share is not None:
            filled = f"{self.filled_share:.1%} of cell-seconds filled"
            lines.append(f"  Stay      {filled}, lowest battery {self.lowest_battery:.0%}")
        if self.wifi_load:
            lines.append(f"  Wi-Fi     {self.wifi_load:.0%} of the busiest channel's airtime")
        if self.closest_m is not None:
            above_m = self.closest_from_above_m
            seen = f", and {above_m:.2f} m seen from above" if above_m is not None else ""
            lines.append(f"  Closest   {self.closest_m:.2f} m{seen}")
        if self.lost or self.repairs:
            lines.append(f"  Re-plans  {self.repairs}; lost: {_listed(self.lost) or 'none'}")
        if self.outcome == "partial":
            lines.append(f"  Empty     {_listed([list(cell) for cell in self.unfilled])}")
        lines += [f"  Accident  {accident}" for accident in self.accidents]
        return "\n".join([*lines, *(f"  BREACH    {breach}" for breach in self.breaches)])


def _listed(items: list[int] | list[list[int]]) -> str:
    return ", ".join(map(str, items))


@dataclass(frozen=True)
class Run:
    plan: Plan
    summary: RunSummary
    track: list[tuple[float, Floats]]
    """The time, and a row of true `x, y, z` for each aircraft in the order of their ids."""

    def save(self, folder: Path | str) -> None:
        """Writes `plan.json`, `truth.csv` and `summary.json`."""
        folder = Path(folder)
        self.plan.save(folder / "plan.json")
        write_whole(folder / "truth.csv", self._truth())
        write_whole(folder / "summary.json", msgspec.json.format(msgspec.json.encode(self.summary)))

    def _truth(self) -> Iterator[bytes]:
        yield b"t_s,id,x_m,y_m,z_m\n"
        ids = np.arange(1, self.plan.aircraft + 1)
        for at_s, positions_m in self.track:
            rows = f"{at_s:.2f},%d,%.3f,%.3f,%.3f\n" * len(ids)
            yield (rows % tuple(np.column_stack([ids, positions_m]).flat)).encode()
