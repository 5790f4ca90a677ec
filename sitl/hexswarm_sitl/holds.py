"""The stand-in operator's side of the fault `hold`."""

from hexswarm.wire.operator import Phase, Summary, Verb

_IN_TRANSIT_S = 3.0
"""A `hold` that was sent may still arrive for this long."""


class Holds:
    """Asks until the coordinator's summary shows it, so an outage only delays a command."""

    def __init__(self) -> None:
        self._held_s: float | None = None

    def verb(self, wanted: bool, now_s: float, summary: Summary, summary_s: float) -> Verb | None:
        if summary.phase in (Phase.LANDING, Phase.DONE):
            return None
        if wanted:
            self._held_s = now_s
            return None if summary.paused else "hold"
        if self._held_s is None:  # a person's hold is left alone
            return None
        if not summary.paused and summary_s > self._held_s + _IN_TRANSIT_S:
            self._held_s = None
        return "resume" if summary.paused else None
