"""An operator's end of a checkup over the bus: asks until every drone that is heard is done."""

import asyncio
from collections import Counter

from msgspec.structs import replace

from hexswarm.runtime.bus import Bus
from hexswarm.runtime.realtime import Clock
from hexswarm.wire import topics
from hexswarm.wire.checkup import Chart, Checkup, Finding, chart_topic
from hexswarm.wire.reports import Status

_REPEAT_S = 0.7
_ROLL_CALL_S, _SILENCE_S, _PATIENCE_S = 3.0, 8.0, 180.0
_UNANSWERED = (
    "its agent does not answer: it may be off or of an earlier release, or the broker may not let "
    "this user write operator/checkup"
)


class Unheard(Exception):
    pass


class Rounds:
    def __init__(self, bus: Bus, clock: Clock) -> None:
        self._bus, self._clock = bus, clock
        self._known: set[int] = set()
        bus.subscribe(frozenset([chart_topic("+"), topics.status("+")]))

    async def consult(self, checkup: Checkup) -> dict[int, Chart]:
        """A chart for each drone that is named or has been heard. Raises `Unheard` for none."""
        bus, began_s = self._bus, self._clock()
        charts: dict[int, Chart] = {}
        answered_s = dict.fromkeys(checkup.drones or self._known, began_s)
        async for now_s in self._clock.ticks(_REPEAT_S, asyncio.Event()):
            for message, _ in bus.arrivals():
                if isinstance(message, Status) and not checkup.drones:
                    answered_s.setdefault(message.drone, now_s)
                elif isinstance(message, Chart) and message.nonce == checkup.nonce:
                    answered_s[message.drone] = now_s
                    if _is_answer(message, checkup):
                        charts[message.drone] = message
            awaited = [n for n in answered_s.keys() - charts if now_s < answered_s[n] + _SILENCE_S]
            least_s = _ROLL_CALL_S if answered_s else _SILENCE_S
            if now_s > began_s + (_PATIENCE_S if awaited else least_s):
                break
            bus.publish([checkup])
        if not bus.connected:
            raise Unheard(
                f"the broker at {bus.broker} cannot be reached: {bus.error or 'no answer'}"
            )
        if not answered_s:
            raise Unheard(f"no drone is heard at {bus.broker}; is the mission's name right?")
        self._known = set(answered_s)
        silent = Chart(
            drone=0, nonce=0, ready=True, findings=[Finding("bus", "fault", _UNANSWERED)]
        )
        return _compared({n: charts.get(n, replace(silent, drone=n)) for n in sorted(answered_s)})


def _is_answer(chart: Chart, checkup: Checkup) -> bool:
    """And not one to the question before."""
    is_current = chart.answers == checkup.answers and chart.ticket != checkup.tickets.get(
        chart.drone
    )
    return chart.ready and is_current


def _compared(charts: dict[int, Chart]) -> dict[int, Chart]:
    """Radios in different modes do not hear each other."""
    modes = Counter(chart.radio_mode for chart in charts.values() if chart.radio_mode)
    for drone, chart in charts.items():
        if chart.radio_mode and chart.radio_mode != (usual := modes.most_common(1)[0][0]):
            words = f"it is in {chart.radio_mode}, and most are in {usual}: set all to one mode"
            findings = [*chart.findings, Finding("radio", "fault", words)]
            charts[drone] = replace(chart, findings=findings)
    return charts
