"""Why the autopilot has left GUIDED, in the three cases where the agent may act on that.

Its failsafe may have missed an agent that was only paused. It may have lost its position and found
it again, and would still go with the wind until it is down. Or its fence has stopped it in BRAKE,
where it would hover until its battery is empty.
"""

import math

from hexswarm_agent.drivers.ardupilot.codec import BRAKE, GUIDED, LAND, Message, mav

_MISSED, _CLEARED = "GCS Failsafe", "GCS Failsafe Cleared"
_BLIND, _SIGHTED = "EKF Failsafe", "EKF Failsafe Cleared"
_TOGETHER_S = 1.5
"""A failsafe's words and its change of mode come in either order."""
_CLEARS_S = 3.0
"""Once the agent is back: a heartbeat each way, and one to spare."""


class Failsafes:
    """`at_s` is that of the newest sample, which dates a backlog rightly."""

    def __init__(self) -> None:
        self.breached = False
        """It is outside its own fence."""
        self.told_to_land = False
        self._mode = self._mode_before = -1
        self._alarmed = self._sighted = self._regained = False
        self._blind_s = self._unpiloted_s = -math.inf
        self._landing_s = self._missed_s = self._other_s = -math.inf
        self._back_s = math.inf

    @property
    def stopped_by_fence(self) -> bool:
        return self.breached and (self._mode_before, self._mode) == (GUIDED, BRAKE)

    @property
    def reclaimable(self) -> bool:
        """Nothing yet speaks against it."""
        others_s = max(self._other_s, self._blind_s)
        return self.may_regain or (others_s < self._landing_s - _TOGETHER_S and not self.breached)

    @property
    def may_regain(self) -> bool:
        """It has a position again. Once in a flight, or it might never get down."""
        alone = self._other_s < self._unpiloted_s - _TOGETHER_S and not self.breached
        return self._sighted and alone and not (self._alarmed or self._regained)

    @property
    def may_reclaim(self) -> bool:
        """It has said that it missed the agent, and now no failsafe is on."""
        said = abs(self._missed_s - self._landing_s) < _TOGETHER_S
        return self.reclaimable and said and not self._alarmed

    def await_clearing(self, now_s: float) -> None:
        """A failsafe that stays on with the agent back is another one, whatever it has said."""
        self._back_s = min(self._back_s, now_s)
        if now_s > self._back_s + _CLEARS_S:
            self.give_up()

    def give_up(self) -> None:
        self._landing_s = -math.inf

    def hear_heartbeat(self, message: Message, at_s: float) -> None:
        self._alarmed = message.system_status == mav.MAV_STATE_CRITICAL
        self._regained &= bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED)
        if message.custom_mode != self._mode:
            self._mode_before, self._mode = self._mode, message.custom_mode
            self._regained |= self._sighted and self._mode == GUIDED
            lands = (self._mode_before, self._mode) == (GUIDED, LAND)
            by_failsafe, self._sighted = lands and self._alarmed, False
            self._unpiloted_s = at_s if by_failsafe or (lands and self.told_to_land) else -math.inf
            self._landing_s, self._back_s = at_s if by_failsafe else -math.inf, math.inf

    def hear_text(self, text: str, at_s: float) -> None:
        if text == _MISSED:
            self._missed_s = at_s
        elif text.startswith(_BLIND):
            self._blind_s, self._sighted = at_s, text == _SIGHTED
        elif text != _CLEARED and "failsafe" in text.lower():
            self._other_s = at_s
        self.breached |= "fence" in text.lower() and text.endswith("breached")
