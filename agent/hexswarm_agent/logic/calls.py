"""What an operator has asked of this drone alone. `docs/stopping.md` says why nothing else can."""

import math

from hexswarm.wire.calls import CALL_LIFE_S, Call, Deed
from hexswarm.wire.reports import Cause
from hexswarm_agent.flight.authority import Authority
from hexswarm_agent.ports import Identify, Intent, Stop, Telemetry

_CAUSES = {Deed.LAND: Cause.TOLD_TO_LAND, Deed.STOP: Cause.TOLD_TO_STOP}


class CallTaker:
    def __init__(self, drone: int, boot: int, authority: Authority, born_s: float) -> None:
        self._drone, self._boot, self._born_s = drone, boot, born_s
        self._authority = authority
        self.identifying = False
        self._until_s = dict.fromkeys(Deed, -math.inf)

    def hear(self, call: Call, now_s: float, *, signed: bool = False) -> bool:
        """False if it names this drone, but another start of its agent, or no recent report."""
        if call.drone != self._drone:
            return True
        quoted_s = self._born_s + call.stamp_ms / 1000
        is_ours = call.boot == (self._boot % 2**16 if signed else self._boot)
        if not (is_ours and quoted_s - 0.001 <= now_s < quoted_s + CALL_LIFE_S):
            return False
        self._until_s[call.deed] = max(self._until_s[call.deed], quoted_s + CALL_LIFE_S)
        # That ends the flight, so one whose motors could not be stopped in time still lands.
        if (cause := self._authority.called_off) is not Cause.TOLD_TO_STOP:
            self._authority.called_off = _CAUSES.get(call.deed, cause)
        return True

    def overrule(self, intent: Intent, now_s: float, telemetry: Telemetry | None) -> Intent:
        """The last word on each tick, after the safety filter too."""
        is_idle = intent is None and telemetry is not None and not telemetry.armed
        self.identifying = is_idle and now_s < self._until_s[Deed.IDENTIFY]
        if now_s < self._until_s[Deed.STOP]:
            return Stop()
        return Identify() if self.identifying else intent
