"""The autopilot, on its link."""

from collections.abc import Callable
from typing import Self

from hexswarm.wire.corrections import Corrections
from hexswarm.wire.orders import HardFence
from hexswarm_agent.drivers.address import parse_address
from hexswarm_agent.drivers.ardupilot.driver import Driver
from hexswarm_agent.drivers.ardupilot.sources import Position
from hexswarm_agent.drivers.ardupilot.vehicle import Vehicle
from hexswarm_agent.drivers.link import Link
from hexswarm_agent.ports import Fix, Intent, Telemetry


class Autopilot:
    """Call its methods once a tick. Nothing is sent in between, not even a heartbeat.

    So an agent that hangs is as silent as a dead one, and the autopilot lands by itself.
    """

    def __init__(
        self, url: str, clock: Callable[[], float], *, position: Position = "own", rtk: bool = False
    ) -> None:
        address = parse_address(url, {"system": range(1, 256), "agent": range(1, 255)})
        self._link = Link(address)
        ids = address.options.get("system"), address.options.get("agent")
        self._driver = Driver(*ids, position=position, rtk=rtk)
        self._clock = clock
        self.tap: Callable[[bytes], None] | None = None
        """Gets all that is read, too."""

    @property
    def vehicle(self) -> Vehicle | None:
        """A new one after each of its boots."""
        return self._driver.vehicle

    def send(self, data: bytes) -> None:
        """Whole frames, for the doctor."""
        self._link.write(data)

    async def __aenter__(self) -> Self:
        await self._link.__aenter__()
        return self

    async def __aexit__(self, *details: object) -> None:
        await self._link.__aexit__(*details)

    def telemetry(self) -> Telemetry | None:
        """None until the autopilot has said enough. After that, `at_s` shows its age."""
        now_s = self._read()
        self._link.write(self._driver.poll(now_s))
        return self._driver.telemetry(now_s)

    def command(self, intent: Intent, fix: Fix | None = None) -> None:
        # Read first: a pilot may have taken over while the agent was thinking.
        now_s = self._read()
        self._link.write(self._driver.command(intent, now_s, fix))

    def keep_to(self, fence: HardFence | None) -> None:
        """It does not take off until the autopilot has this."""
        self._driver.fence = fence

    def light(self, colour: int | None) -> None:
        """After `command`, so that no setpoint waits behind it. None leaves the LEDs alone."""
        self._link.write(self._driver.light(colour, self._clock()))

    def correct(self, arrivals: list[Corrections]) -> None:
        """After `command`, so that no setpoint waits behind them."""
        for data in self._driver.correct(arrivals, self._clock()):
            self._link.write(data)

    def _read(self) -> float:
        """Returns when."""
        data = self._link.read()
        now_s = self._clock()
        self._driver.receive(data, now_s)
        if self.tap:
            self.tap(data)
        return now_s
