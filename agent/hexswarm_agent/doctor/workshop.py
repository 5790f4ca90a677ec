"""A second voice on the autopilot's link. It writes what the doctor prescribes."""

from collections.abc import Callable, Collection, Generator, Iterator, Sequence
from functools import partial

from hexswarm.wire.checkup import Change
from hexswarm_agent.doctor.prescription import is_same
from hexswarm_agent.drivers.ardupilot.codec import Codec, mav
from hexswarm_agent.drivers.ardupilot.parameters import Parameters
from hexswarm_agent.drivers.ardupilot.refusals import Refusals
from hexswarm_agent.drivers.ardupilot.vehicle import Vehicle
from hexswarm_agent.drivers.autopilot import Autopilot

_AUTOPILOT = mav.MAV_COMP_ID_AUTOPILOT1
_TRIES, _ANSWER_S = 5, 0.7
_CALIBRATION_S, _BOOT_S = 15.0, 60.0
_LEAST_V = 5.0
_LEVEL_ONLY = 4
"""Of MAV_CMD_PREFLIGHT_CALIBRATION: the accelerometers, without turning the aircraft over."""


class Interrupted(Exception):
    """With what the person should do."""


class Workshop:
    """Each job is a generator, which is stepped once a tick."""

    def __init__(self, autopilot: Autopilot, clock: Callable[[], float]) -> None:
        self._autopilot, self._clock = autopilot, clock
        self._codec = Codec(255, mav.MAV_COMP_ID_ONBOARD_COMPUTER)
        self.heard_bytes = False
        self.parameters, self.refusals = Parameters(clock()), Refusals()
        self.volts = 0.0
        """By the battery's monitor. Zero if that reads nothing."""
        self._names: Collection[str] = ()
        self._echoes: dict[str, float] = {}
        self._results: dict[int, int] = {}

    def hear(self, data: bytes) -> None:
        self.heard_bytes |= bool(data)
        vehicle = self._autopilot.vehicle
        for message in self._codec.decode(data):
            source = message.get_srcSystem(), message.get_srcComponent()
            if vehicle is None or source != (vehicle.system, _AUTOPILOT):
                continue
            match message.get_type():
                case "PARAM_VALUE":
                    self._echoes[message.param_id] = message.param_value
                    self.parameters.hear(message.param_id, message.param_value, self._names)
                case "SYS_STATUS":
                    volts = message.voltage_battery / 1000 * (message.voltage_battery < 0xFFFF)
                    self.volts = volts * (volts >= _LEAST_V)
                case "STATUSTEXT":
                    self.refusals.hear(message, self._clock())
                case "COMMAND_ACK":
                    self._results[message.command] = message.result

    def read(self, vehicle: Vehicle, names: Collection[str], end_s: float) -> Iterator[None]:
        """Afresh."""
        self.parameters, self._names = Parameters(self._clock()), names
        while any(map(self.parameters.awaited, names)) and self._clock() < end_s:
            for name in self.parameters.to_ask(self._clock(), names, (), armed=True):
                self._codec.send.param_request_read_send(vehicle.system, 1, name.encode(), -1)
            self._flush()
            yield

    def write(self, changes: Sequence[Change]) -> Iterator[None]:
        """What does not take is left for the reading back to show."""
        for change in changes:
            for _ in range(_TRIES):
                vehicle = yield from self._disarmed()
                self._echoes.pop(change.name, None)
                value = change.name.encode(), change.new, mav.MAV_PARAM_TYPE_REAL32
                self._codec.send.param_set_send(vehicle.system, _AUTOPILOT, *value)
                self._flush()
                yield from self.wait(_ANSWER_S, partial(self._echoes.__contains__, change.name))
                if is_same(self._echoes.get(change.name, change.old), change.new):
                    break

    def calibrate_level(self) -> Iterator[None]:
        command = mav.MAV_CMD_PREFLIGHT_CALIBRATION
        yield from self._command(command, 0, 0, 0, 0, _LEVEL_ONLY)
        yield from self.wait(_CALIBRATION_S, lambda: command in self._results)
        if self._results.get(command) != mav.MAV_RESULT_ACCEPTED:
            raise Interrupted(
                "its accelerometers were not calibrated: keep it still, and try again"
            )

    def reboot(self) -> Iterator[None]:
        command, before = mav.MAV_CMD_PREFLIGHT_REBOOT_SHUTDOWN, self._autopilot.vehicle

        def is_back() -> bool:
            return self._autopilot.vehicle not in (None, before)

        yield from self._command(command, 1)
        yield from self.wait(_BOOT_S, lambda: is_back() or bool(self._results.get(command)))
        if not is_back():
            raise Interrupted("the autopilot has not rebooted: switch it off and on")
        self.refusals = Refusals()

    def wait(self, most_s: float, done: Callable[[], bool] = bool) -> Iterator[None]:
        end_s = self._clock() + most_s
        while not done() and self._clock() < end_s:
            yield

    def _command(self, command: int, *parameters: float) -> Iterator[None]:
        vehicle = yield from self._disarmed()
        self._results.pop(command, None)
        self._codec.command(vehicle.system, command, *parameters)
        self._flush()

    def _disarmed(self) -> Generator[None, None, Vehicle]:
        """By a heartbeat that has just come."""
        end_s = self._clock() + _CALIBRATION_S
        while not ((vehicle := self._autopilot.vehicle) and vehicle.mode_is_current(self._clock())):
            if self._clock() > end_s:
                raise Interrupted("the autopilot has gone silent: see to its link, and try again")
            yield
        if vehicle.armed:
            raise Interrupted("it is armed, so nothing more was written: disarm it, and try again")
        return vehicle

    def _flush(self) -> None:
        self._autopilot.send(self._codec.flush())
