"""What an aircraft's parameters say: whether it may fly, what it can do, and what to warn of."""

from collections.abc import Iterable, Iterator

from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot import lamp, rules
from hexswarm_agent.drivers.ardupilot.battery import cells_of
from hexswarm_agent.drivers.ardupilot.parameters import Parameters
from hexswarm_agent.drivers.ardupilot.sources import RECEIVER_LAG_S, Position

_PATIENCE_S = 20.0
_EMPTY_CELL_V = 2.7
_MORE_BATTERIES = [f"BATT{n}" for n in range(2, 10)]
_NO_POSITION = 0, 18, 23
"""No receiver, or one that gives a heading: its solution is fixed to the aircraft's other one."""
_ALSO_READ = (
    *("EK3_SRC1_POSXY", "EK3_SRC1_VELXY", "MOT_BAT_VOLT_MAX", "BATT_MONITOR"),
    *("BATT_LOW_VOLT", "BATT_LOW_MAH", "BATT_CRT_VOLT", "BATT_CRT_MAH"),
    *("RC_OPTIONS", "RCMAP_THROTTLE", "TERRAIN_ENABLE"),
    *(lamp.SOURCE, lamp.KINDS),
    *("GPS1_TYPE", "GPS2_TYPE", "GPS_AUTO_SWITCH", "GPS_PRIMARY"),
    *(f"{battery}_MONITOR" for battery in _MORE_BATTERIES),
)
_NO_BATTERY_FAILSAFE = (
    "it has no battery failsafe: set BATT_MONITOR, BATT_LOW_VOLT for its cells, and "
    "BATT_FS_LOW_ACT 1"
)


class Setup:
    def __init__(self, agent_id: int, position: Position, rtk: bool, now_s: float) -> None:
        self.position, self.rtk = position, rtk
        self.parameters = Parameters(now_s)
        self.values = self.parameters.values
        self.agent_id, self._began_s = agent_id, now_s
        self._review()

    @property
    def read(self) -> bool:
        return not any(map(self.parameters.awaited, self._unanswered))

    @property
    def on_gnss(self) -> bool:
        """That is its first source, as ArduCopter comes."""
        first = self.values.get("EK3_SRC1_POSXY", rules.GNSS)
        return self.position == "own" and first == rules.GNSS

    @property
    def throttle_channel(self) -> int:
        return int(self.values.get("RCMAP_THROTTLE", 3))

    @property
    def receivers(self) -> list[int]:
        """The GNSS receivers that tell its position."""
        types = {1: self.values.get("GPS1_TYPE", 1), 2: self.values.get("GPS2_TYPE", 0)}
        return [number for number, kind in types.items() if kind not in _NO_POSITION]

    @property
    def flown_receivers(self) -> list[int]:
        """Those that the autopilot may choose from."""
        receivers, primary = self.receivers, int(self.values.get("GPS_PRIMARY", 0)) + 1
        stays = self.values.get("GPS_AUTO_SWITCH") == 0 and primary in receivers
        return [primary] if stays else receivers

    def receiver_lag_s(self, number: int) -> float:
        return self.values.get(f"GPS{number}_DELAY_MS", 0) / 1000 or RECEIVER_LAG_S

    def hear(self, name: str, value: float) -> None:
        if self.parameters.hear(name, value, self._wanted):
            self._review()

    def to_ask(self, now_s: float, armed: bool) -> list[str]:
        return self.parameters.to_ask(now_s, self._wanted, self._missing, armed)

    def problems(self, now_s: float) -> list[Problem]:
        problems = [Problem("parameters", "person", detail) for detail in self._wrong]
        if self._missing and now_s - self._began_s >= _PATIENCE_S:
            detail = f"the autopilot does not answer for {', '.join(self._missing)}"
            problems.append(Problem("parameters", "person", detail))
        elif self._missing or not self.read:
            problems.append(Problem("parameters", "wait", "reading the parameters"))
        return problems

    def _review(self) -> None:
        """Some parameters decide which others matter."""
        values, binding = self.values, rules.for_all(self.agent_id)
        if self.position == "swarm":
            binding += rules.FOR_SWARM
            binding += [rules.WITH_TERRAIN] if values.get("TERRAIN_ENABLE") else []
        for battery in _MORE_BATTERIES:
            binding += rules.for_battery(battery) if values.get(f"{battery}_MONITOR") else ()
        self.binding = binding = list({rule.name: rule for rule in binding}.values())
        fallback = rules.FOR_FALLBACK[: None if values.get("VISO_TYPE") == 1 else 1]
        wanted = [rule.name for rule in (*binding, *fallback)] + list(_ALSO_READ)
        wanted += [f"RC{self.throttle_channel}_{end}" for end in ("MIN", "MAX", "REVERSED")]
        wanted += ["RNGFND1_MAX"] if values.get("EK3_SRC1_VELXY") == rules.OPTICAL_FLOW else []
        wanted += [f"GPS{number}_DELAY_MS" for number in self.receivers] if self.rtk else []
        self._wanted = dict.fromkeys(wanted)
        self._unanswered = [name for name in self._wanted if name not in values]
        self._missing = [r.name for r in binding if not r.optional and r.name not in values]
        self._wrong = list(self._broken(binding))
        obstacle = next(self._broken(fallback), "")
        set_up = self.on_gnss and not obstacle and all(rule.name in values for rule in fallback)
        self.may_switch = set_up
        """It can change from GNSS to our fix."""
        self.warnings = list(self._advice(obstacle))

    def _broken(self, binding: Iterable[rules.Rule]) -> Iterator[str]:
        for rule in binding:
            if rule.name in self.values and not rule.accepts(value := self.values[rule.name]):
                name, scale = self.parameters.spelled(rule.name)
                wanted = rule.wanted if scale == 1 else f"{rule.wanted} × {scale:g}"
                yield f"{name} is {value * scale:g}, and must be {wanted}: {rule.why}"

    def _advice(self, obstacle: str) -> Iterator[str]:
        values = self.values
        if self.on_gnss and not self.may_switch:
            remedy = obstacle if values.get("VISO_TYPE") == 1 else ""
            remedy = remedy or "load ardupilot-fallback.parm"
            yield f"it cannot switch to the swarm's fix if GNSS is lost: {remedy}"
        if not (values.get("BATT_MONITOR") and any(map(self._lands_at, ("LOW", "CRT")))):
            yield _NO_BATTERY_FAILSAFE
        if values.get("EK3_SRC1_VELXY") == rules.OPTICAL_FLOW and "RNGFND1_MAX" in values:
            ceiling_m = max(0.7 * values["RNGFND1_MAX"] - 1, 1)
            yield f"on optical flow it climbs no higher than {ceiling_m:.1f} m"

    def _lands_at(self, level: str) -> bool:
        """The default voltage is for three cells. A larger pack is dead long before."""
        values = self.values
        empty_v = _EMPTY_CELL_V * cells_of(values.get("MOT_BAT_VOLT_MAX", 0))
        by_voltage = values.get(f"BATT_{level}_VOLT", 0) > empty_v
        triggered = by_voltage or values.get(f"BATT_{level}_MAH", 0) > 0
        return triggered and values.get(f"BATT_FS_{level}_ACT") == 1
