"""Topics, below `hexswarm/<mission>/`. The first level says who alone may write them."""

BEAT = "coordinator/beat"
BRIEF = "coordinator/brief"
CALLS = "coordinator/calls"
CORRECTIONS = "coordinator/corrections"
SUMMARY = "coordinator/summary"
REPLY = "coordinator/reply"
COMMAND = "operator/command"


def part(drone: int) -> str:
    return f"coordinator/part/{drone}"


def calibration(drone: int) -> str:
    return f"coordinator/calibration/{drone}"


def parcel(drone: int) -> str:
    return f"coordinator/parcel/{drone}"


def hearsay(drone: int | str) -> str:
    return f"drone/{drone}/hearsay"


def beacon(drone: int | str) -> str:
    return f"drone/{drone}/beacon"


def status(drone: int | str) -> str:
    return f"drone/{drone}/status"


def gone(drone: int | str) -> str:
    return f"drone/{drone}/gone"
