"""The faults that the console of a `sitl` run offers."""

from hexswarm.formats.plan import Plan
from hexswarm_sitl.scenario.faults import OF_RTK, SIZES, Fault, Kind

_PASSING_S = 10.0
_PASS = Kind.PAUSE, Kind.COORDINATOR, Kind.BROKER, Kind.CROWD, Kind.SPLIT
_OF_RADIOS = Kind.FREEZE, Kind.OFFSET, Kind.SPLIT
WORDS = {
    Kind.KILL: "Its agent dies",
    Kind.UNPLUG: "Its computer and its radio lose their power",
    Kind.CRASH: "It falls",
    Kind.MUTE: "It loses the bus",
    Kind.BLIND: "It loses its ranges",
    Kind.STALL: "It hovers and ignores its agent",
    Kind.BATTERY: "Its battery falls to the reserve",
    Kind.PILOT: "A pilot takes it over",
    Kind.FREEZE: "Its radio repeats its last ranges",
    Kind.OFFSET: "Its ranges jump by {size:g} m",
    Kind.COMPASS: "Its compass turns by {size:g}°",
    Kind.DRIFT: "Its velocity is wrong by {size:g} m/s",
    Kind.BARO: "Its altimeter drifts by {size:g} m",
    Kind.PAUSE: "Its agent is frozen for {for_s:g} s",
    Kind.JAM: "Its autopilot loses GNSS",
    Kind.THRUST: "It loses thrust",
    Kind.FLOAT: "Its RTK solution is float",
    Kind.SHIFT: "Its RTK position steps by {size:g} m",
    Kind.COORDINATOR: "The coordinator is away for {for_s:g} s",
    Kind.BROKER: "The broker is away for {for_s:g} s",
    Kind.CROWD: "Strangers take {size:.0%} of the Wi-Fi for {for_s:g} s",
    Kind.SPLIT: "The swarm's radios are split in two for {for_s:g} s",
    Kind.WIND: "The wind rises to {size:g} m/s",
}
"""The rest are the operator's own commands, or cannot begin during a run."""


def buttons(plan: Plan) -> dict[str, str]:
    """What each does."""
    absent = _OF_RADIOS if plan.rtk else OF_RTK
    faults = (fault_of(kind, 1) for kind in WORDS if kind not in absent)
    return {f.kind.value: WORDS[f.kind].format(size=f.size, for_s=f.for_s) for f in faults}


def fault_of(kind: Kind, drone: int) -> Fault:
    """It strikes at once, or else at the launch."""
    return Fault(
        kind,
        drone if kind.has_victim else "any",
        for_s=_PASSING_S if kind in _PASS else None,
        size=SIZES[kind].usual if kind in SIZES else 0.0,
    )
