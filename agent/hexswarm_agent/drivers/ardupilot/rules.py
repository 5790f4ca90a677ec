"""The values of the autopilot's parameters that the safety rules rely on."""

from collections.abc import Callable
from typing import NamedTuple, TypeAlias

from hexswarm.geometry.dynamics import ARDUCOPTER, QUICK_DESCENT
from hexswarm_agent.drivers.ardupilot.sources import LEAST_ERROR_M

GNSS, OPTICAL_FLOW, EXTERNAL = 3, 5, 6
"""Sources of position and velocity."""
FALLBACK_SET = 3
"""Set 2 is where people put a camera's or a motion capture's position."""

_ROUNDING = 1e-4
_HIGHEST_GROUND_M = 9000

_Test: TypeAlias = tuple[Callable[[float], bool], str]


class Rule(NamedTuple):
    name: str
    accepts: Callable[[float], bool]
    wanted: str
    why: str
    optional: bool = False
    """An autopilot that lacks the parameter passes."""


def _one_of(*values: float) -> _Test:
    return values.__contains__, " or ".join(f"{value:g}" for value in values)


def _at_most(limit: float) -> _Test:
    return lambda value: 0 < value <= limit + _ROUNDING, f"at most {limit:g}"


def _at_least(limit: float) -> _Test:
    return lambda value: value >= limit - _ROUNDING, f"at least {limit:g}"


def _without_bit(*bits: int) -> _Test:
    mask, named = sum(1 << bit for bit in bits), " or ".join(map(str, bits))
    return lambda value: not int(value) & mask, f"a mask without bit {named} ({mask})"


def _spares_pilot_and_swarm(options: float) -> bool:
    return int(options) & 20 == 20


_NO_RTL = "RTL would fly through the swarm"
_BRAKING = "separation counts on this braking"
_SINKING = "without its agent it must be below the swarm before the wind takes it"


def for_all(agent_id: int) -> list[Rule]:
    return [
        Rule(
            "MAV_GCS_SYSID",
            *_one_of(agent_id),
            "the failsafe must watch the agent, which speaks under that id",
        ),
        Rule(
            "MAV_GCS_SYSID_HI",
            lambda value: value <= agent_id,
            "0",
            "a ground station would hide a dead agent",
            optional=True,
        ),
        Rule("FS_GCS_ENABLE", *_one_of(5), "it must land when its agent dies"),
        Rule(
            "FS_GCS_TIMEOUT",
            *_at_most(ARDUCOPTER.descent.failsafe_s),
            "others count on when it lands",
        ),
        Rule(
            "GUID_TIMEOUT",
            *_at_most(ARDUCOPTER.setpoint_timeout_s),
            "it must stop when its agent dies",
        ),
        Rule("GUID_OPTIONS", *_without_bit(5), "it must fly the agent's velocity", optional=True),
        Rule(
            "FS_OPTIONS",
            _spares_pilot_and_swarm,
            "a mask with bits 2 and 4 (20)",
            "losing RC must not end GUIDED, nor losing the agent override a pilot",
        ),
        Rule("FS_THR_ENABLE", *_one_of(0, 3), _NO_RTL),
        Rule("FS_EKF_ACTION", *_one_of(1, 3), "it must land without a position"),
        Rule(
            "FS_EKF_THRESH",
            lambda value: 0 < value <= 1,
            "above 0 and at most 1",
            "it must land without a position",
        ),
        Rule("FS_DR_ENABLE", *_one_of(0, 1), _NO_RTL),
        Rule("FENCE_ACTION", *_one_of(0, 2, 4), _NO_RTL),
        Rule("WP_ACC", *_at_least(ARDUCOPTER.brake_mps2), _BRAKING),
        Rule("PSC_JERK_NE", *_at_least(5), _BRAKING),
        Rule("LAND_SPD_MS", *_at_least(ARDUCOPTER.sink_mps), "others count on when it is down"),
        *for_battery("BATT"),
    ]


def for_battery(prefix: str) -> list[Rule]:
    return [Rule(f"{prefix}_FS_{level}_ACT", *_one_of(0, 1), _NO_RTL) for level in ("LOW", "CRT")]


def _for_our_fix(sources: int) -> list[Rule]:
    prefix, no_velocity = f"EK3_SRC{sources}", "the agent's fix has no velocity"
    return [
        Rule("VISO_TYPE", *_one_of(1), "the agent's fix comes over MAVLink"),
        Rule(f"{prefix}_POSXY", *_one_of(EXTERNAL), "its position is the agent's fix"),
        Rule(f"{prefix}_VELXY", *_one_of(0), no_velocity),
        Rule(f"{prefix}_VELZ", *_one_of(0), no_velocity),
        Rule(f"{prefix}_POSZ", *_one_of(1), "its height is the barometer's"),
        Rule(f"{prefix}_YAW", *_one_of(1), "its heading is the compass's"),
        Rule(
            "EK3_SRC_OPTIONS",
            *_without_bit(0, 3),
            "it must fly on the chosen set of sources, and on no other",
        ),
        Rule("AHRS_EKF_TYPE", *_one_of(3), "the agent's fix goes to EKF3"),
        Rule("VISO_POS_M_NSE", *_one_of(LEAST_ERROR_M), "errors would grow from drone to drone"),
        Rule("VISO_DELAY_MS", *_at_most(50), "the agent makes up for the age of its fix"),
        Rule("VISO_SCALE", *_one_of(1), "the agent's fix is in metres"),
    ]


FOR_SWARM = (
    *_for_our_fix(1),
    Rule("FS_GCS_TIMEOUT", *_at_most(QUICK_DESCENT.failsafe_s), _SINKING),
    Rule("LAND_SPD_HIGH_MS", *_at_least(QUICK_DESCENT.fast_mps), _SINKING),
    Rule("LAND_ALT_LOW_M", *_at_most(QUICK_DESCENT.slow_below_m), _SINKING),
    Rule("WP_ACC_Z", *_at_least(ARDUCOPTER.climb_mps2), _SINKING),
)
WITH_TERRAIN = Rule(
    "TERRAIN_OFS_MAX",
    *_at_least(_HIGHEST_GROUND_M),
    "by its terrain data it would believe itself near the ground, and sink slowly",
)
"""With `swarm`, whose origin may have no true altitude, unless TERRAIN_ENABLE is 0."""
FOR_FALLBACK = (
    *_for_our_fix(FALLBACK_SET),
    Rule("EK3_SRC2_POSXY", *_one_of(0, GNSS), "the agent's fix would mix with another's"),
)
"""Unless all of these hold, an autopilot with a source of its own is sent no fix."""
