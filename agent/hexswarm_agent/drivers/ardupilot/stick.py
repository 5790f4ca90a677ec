"""The pilot's throttle stick. LOITER holds its height only with the stick in the middle."""

from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot.codec import Message
from hexswarm_agent.drivers.ardupilot.setup import Setup

_ARM_AT_THE_BOTTOM = 1 << 5
_BOTTOM, _DEAD_ZONE = 0.05, 0.1

_RAISED = Problem(
    "arming", "person", "it arms only with the throttle stick down: clear bit 5 of RC_OPTIONS"
)
_OFF_CENTRE = "the throttle stick is not centred: in a pilot's LOITER it would {} at once"


class Stick:
    def __init__(self, setup: Setup) -> None:
        self.connected = False
        self._setup = setup
        self._share: float | None = None

    def hear(self, message: Message) -> None:
        values, channel = self._setup.values, self._setup.throttle_channel
        raw_us = getattr(message, f"chan{channel}_raw", 0)
        least_us, most_us = (values.get(f"RC{channel}_{end}", 0) for end in ("MIN", "MAX"))
        self._share = None
        if 0 < raw_us < 0xFFFF and 0 < least_us < most_us:
            share = (raw_us - least_us) / (most_us - least_us)
            self._share = 1 - share if values.get(f"RC{channel}_REVERSED") else share

    def problems(self) -> list[Problem]:
        """The autopilot checks this only when it is asked to arm, which is after pre-flight."""
        checked = int(self._setup.values.get("RC_OPTIONS", 0)) & _ARM_AT_THE_BOTTOM
        return [_RAISED] if self.connected and checked and (self._share or 0) > _BOTTOM else []

    def warnings(self) -> list[str]:
        if not self.connected or self._share is None or abs(self._share - 0.5) <= _DEAD_ZONE:
            return []
        return [_OFF_CENTRE.format("sink" if self._share < 0.5 else "climb")]
