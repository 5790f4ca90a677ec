"""What to write to an ArduCopter. A value that pre-flight accepts is left as it was tuned."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple, TypeAlias

from hexswarm.wire.checkup import Answers
from hexswarm_agent.drivers.ardupilot import rules
from hexswarm_agent.drivers.ardupilot.battery import cells_of
from hexswarm_agent.drivers.ardupilot.loading import values_for
from hexswarm_agent.drivers.ardupilot.setup import Setup

READ_AT_BOOT = ("VISO_TYPE", "BATT_MONITOR", "AHRS_EKF_TYPE", "FRAME_CLASS", "FRAME_TYPE")

_ALSO_READ = (
    *("FRAME_CLASS", "FRAME_TYPE", "RC_OPTIONS", "BATT_MONITOR", "BATT_CAPACITY", "BATT_LOW_VOLT"),
    *("MOT_BAT_VOLT_MAX", "MOT_BAT_VOLT_MIN"),
)
_CLASSES, _TYPES = {"quad": 1, "hexa": 2, "octa": 3}, {"plus": 0, "x": 1}
_EMPTY_CELL_V, _LOW_CELL_V, _CELL_V = 3.3, 3.5, (2.8, 4.45)
_ARM_AT_THE_BOTTOM = 1 << 5
_FLIPS = sorted(range(1 << 8), key=int.bit_count)
_LAND = 1

_Wanted: TypeAlias = tuple[str, float, str]
"""A parameter's name, its value, and why."""


class Prescription(NamedTuple):
    wanted: dict[str, tuple[float, str]]
    questions: list[str]


class Prescriber:
    """Names and units here are those of ArduCopter 4.7.0."""

    def __init__(self, setup: Setup, *, fallback: bool) -> None:
        fallback &= setup.on_gnss
        self._rules = [*setup.binding, *(rules.FOR_FALLBACK if fallback else ())]
        self._shipped = values_for(setup.position, fallback=fallback)
        self._shipped["MAV_GCS_SYSID"] = setup.agent_id
        self.names = dict.fromkeys([*(rule.name for rule in self._rules), *_ALSO_READ])
        """What it goes by."""

    def prescribe(self, values: Mapping[str, float], volts: float, given: Answers) -> Prescription:
        """`volts` is what the battery's monitor reads, or zero."""
        found = [*self._by_rules(values), *_airframe(values, given), *_pack(values, volts, given)]
        wanted = {
            name: (value, why)
            for name, value, why in found
            if name in values and not is_same(values[name], value)
        }
        unknown = {
            "frame": values.get("FRAME_CLASS") == 0,
            "battery_monitor": values.get("BATT_MONITOR") == 0,
            "pack_volts": values.get("MOT_BAT_VOLT_MAX") == 0,
            "pack_mah": values.get("MOT_BAT_VOLT_MAX") == 0,
        }
        asked = [name for name, it in unknown.items() if it and getattr(given, name) is None]
        return Prescription(wanted, asked)

    def _by_rules(self, values: Mapping[str, float]) -> Iterator[_Wanted]:
        for rule in self._rules:
            if rule.name in values and not rule.accepts(value := values[rule.name]):
                shipped = self._shipped.get(rule.name)
                if rule.name.endswith("_OPTIONS"):  # its other bits are somebody's choice
                    tries = [float((int(value) | int(shipped or 0)) ^ flip) for flip in _FLIPS]
                else:
                    tries = [_LAND, *range(8)] if shipped is None else [shipped]
                if (remedy := next(filter(rule.accepts, tries), None)) is not None:
                    yield rule.name, remedy, rule.why


def is_same(a: float, b: float) -> bool:
    """But for the rounding of a 32-bit float."""
    return abs(a - b) <= 1e-6 * max(abs(a), abs(b), 1)


def fits_pack(volts: float, full_v: float) -> bool:
    return _CELL_V[0] <= volts / max(cells_of(full_v), 1) <= _CELL_V[1]


def _airframe(values: Mapping[str, float], given: Answers) -> Iterator[_Wanted]:
    if given.frame and values.get("FRAME_CLASS") == 0:
        kind, layout = given.frame.split("-")
        yield "FRAME_CLASS", _CLASSES[kind], f"it is a {given.frame}"
        yield "FRAME_TYPE", _TYPES[layout], f"it is a {given.frame}"
    options = int(values.get("RC_OPTIONS", 0)) & ~_ARM_AT_THE_BOTTOM
    yield "RC_OPTIONS", options, "it must arm with the stick centred, where LOITER holds its height"


def _pack(values: Mapping[str, float], volts: float, given: Answers) -> Iterator[_Wanted]:
    if given.battery_monitor:
        yield "BATT_MONITOR", given.battery_monitor, "the swarm goes by the battery's level"
    if given.pack_mah:
        yield "BATT_CAPACITY", given.pack_mah, "the level is counted down from this"
    full_v = given.pack_volts or values.get("MOT_BAT_VOLT_MAX", 0)
    if not (cells := cells_of(full_v)) or (volts and not fits_pack(volts, full_v)):
        return
    yield "MOT_BAT_VOLT_MAX", full_v, f"the pack has {cells} cells"
    if given.pack_volts and not fits_pack(values.get("MOT_BAT_VOLT_MIN", 0), full_v):
        why = "with MOT_BAT_VOLT_MAX, the motors make up for a sagging pack down to this"
        yield "MOT_BAT_VOLT_MIN", round(_EMPTY_CELL_V * cells, 1), why
    why = "it must land before its pack is empty"
    if not fits_pack(values.get("BATT_LOW_VOLT", 0), full_v):
        yield "BATT_LOW_VOLT", round(_LOW_CELL_V * cells, 1), why
    yield "BATT_FS_LOW_ACT", _LAND, why
    yield "BATT_FS_CRT_ACT", _LAND, why
