"""The conversation with one ArduCopter: bytes and time in, bytes and telemetry out."""

import math

from hexswarm.wire.checks import Problem
from hexswarm.wire.corrections import Corrections
from hexswarm.wire.orders import HardFence
from hexswarm_agent.drivers.ardupilot.codec import Codec, Message, mav
from hexswarm_agent.drivers.ardupilot.commands import Commands
from hexswarm_agent.drivers.ardupilot.corrections import Injector
from hexswarm_agent.drivers.ardupilot.feed import Feed
from hexswarm_agent.drivers.ardupilot.fence import Keeper
from hexswarm_agent.drivers.ardupilot.identify import Signal
from hexswarm_agent.drivers.ardupilot.lamp import Lamp
from hexswarm_agent.drivers.ardupilot.setup import Setup
from hexswarm_agent.drivers.ardupilot.sources import Position
from hexswarm_agent.drivers.ardupilot.vehicle import Vehicle
from hexswarm_agent.ports import Fix, Identify, Intent, Stop, Telemetry

_COMPANION = mav.MAV_COMP_ID_ONBOARD_COMPUTER
_HEARTBEAT_S = 0.12
"""Every tick, since the failsafe may wait only a second."""
_PING_S = 0.9
_AUDIT_S = 2.9
_INTRUDER_LIFE_S = 5.0
_STREAMS_HZ = {
    mav.MAVLINK_MSG_ID_LOCAL_POSITION_NED: 10,
    mav.MAVLINK_MSG_ID_ATTITUDE: 5,
    mav.MAVLINK_MSG_ID_EXTENDED_SYS_STATE: 2,
    mav.MAVLINK_MSG_ID_VFR_HUD: 2,
    mav.MAVLINK_MSG_ID_SYS_STATUS: 1,
    mav.MAVLINK_MSG_ID_RC_CHANNELS: 1,
}
_RECEIVERS = {1: mav.MAVLINK_MSG_ID_GPS_RAW_INT, 2: mav.MAVLINK_MSG_ID_GPS2_RAW}
_GNSS_HZ, _RTK_HZ = 2, 10


class Driver:
    """Without a `system` id it takes the first autopilot that it hears.

    It then speaks under that vehicle's own id, or as `agent` if something on board has that too.
    A ground station's id would not do: the station's heartbeats, or another agent's, would hide
    this agent's death from the failsafe.
    """

    def __init__(
        self,
        system: int | None = None,
        agent: int | None = None,
        *,
        position: Position = "own",
        rtk: bool = False,
    ) -> None:
        self.fence: HardFence | None = None
        """What the autopilot is to keep to."""
        self._system, self._agent = system, agent
        self._position, self._rtk = position, rtk
        self._told_system = system is not None
        self._codec = Codec(agent or system or 255, _COMPANION)
        self._injector = Injector(self._codec)
        self._vehicle: Vehicle | None = None
        self._is_identifying = False
        self._intruder: tuple[float, Problem] | None = None
        self._beat_s = self._ping_s = self._audit_s = -math.inf

    @property
    def vehicle(self) -> Vehicle | None:
        return self._vehicle

    def receive(self, data: bytes, now_s: float) -> None:
        for message in self._codec.decode(data):
            source = message.get_srcSystem(), message.get_srcComponent()
            if message.get_type() == "HEARTBEAT":
                self._identify(message, *source, now_s)
            if self._vehicle is not None and source == (self._system, mav.MAV_COMP_ID_AUTOPILOT1):
                self._hear(self._vehicle, message, now_s)

    def telemetry(self, now_s: float) -> Telemetry | None:
        vehicle = self._vehicle
        if vehicle is None:
            return None
        problems = self._unfit(vehicle, now_s) + vehicle.refusals(now_s)
        problems += self._commands.problems(now_s)
        warnings = self._feed.warnings() + self._injector.warnings(now_s)
        warnings += self._lamp.warnings(vehicle.setup.values) if vehicle.setup.read else []
        return vehicle.telemetry(now_s, problems, warnings, self._feed.on_our_fix)

    def light(self, colour: int | None, now_s: float) -> bytes:
        vehicle = self._vehicle
        if vehicle and vehicle.supported and not self._is_identifying:
            self._lamp.show(colour, now_s)
        return self._codec.flush()

    def correct(self, arrivals: list[Corrections], now_s: float) -> list[bytes]:
        return self._injector.inject(arrivals, now_s)

    def command(self, intent: Intent, now_s: float, fix: Fix | None = None) -> bytes:
        vehicle = self._vehicle
        if (
            vehicle
            and vehicle.supported
            and (isinstance(intent, Stop) or not vehicle.silent(now_s))
        ):
            self._is_identifying = isinstance(intent, Identify)
            self._signal.show(self._is_identifying, now_s)
            self._feed.offer(fix, now_s)
            self._commands.pursue(intent, now_s, fit=not self._unfit(vehicle, now_s))
        return self.poll(now_s)

    def poll(self, now_s: float) -> bytes:
        """Heartbeats and requests that are due."""
        vehicle = self._vehicle
        # An agent that hears nothing flies blind. It goes quiet, so that the failsafe lands it.
        hearing = vehicle is not None and not vehicle.silent(now_s)
        if now_s - self._ping_s >= _PING_S:
            self._ping_s = now_s
            # This also greets a link that waits to be spoken to.
            self._codec.send.timesync_send(0, vehicle.navigation.ping(now_s) if vehicle else 1)
        if hearing and now_s - self._beat_s >= _HEARTBEAT_S:
            self._beat_s = now_s
            kind, state = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_STATE_ACTIVE
            self._codec.send.heartbeat_send(kind, mav.MAV_AUTOPILOT_INVALID, 0, 0, state)
        if vehicle is not None and hearing and vehicle.supported:
            for name in vehicle.setup.to_ask(now_s, vehicle.armed):
                self._codec.send.param_request_read_send(vehicle.system, 1, name.encode(), -1)
            self._keeper.keep(self.fence, now_s, vehicle.armed)
            if now_s - self._audit_s >= _AUDIT_S:
                self._ask_for_what_is_missing(vehicle, now_s)
        return self._codec.flush()

    def _identify(self, heartbeat: Message, system: int, component: int, now_s: float) -> None:
        autopilot = (
            component == mav.MAV_COMP_ID_AUTOPILOT1
            and heartbeat.autopilot != mav.MAV_AUTOPILOT_INVALID
        )
        if autopilot and self._vehicle is None and self._system in (None, system):
            self._meet(system, now_s)
        elif autopilot and system != self._system and not self._told_system:
            detail = f"autopilots {self._system} and {system} share the link: add ?system=ID to it"
            self._intruder = now_s, Problem("link", "person", detail)
        elif system == (self._agent or self._system) and component != _COMPANION:
            if (system, component) == (self._system, mav.MAV_COMP_ID_AUTOPILOT1):
                return
            detail = (
                f"component {component} has id {system} too, which would hide a dead agent: "
                "add ?agent=ID to the link, with a free id, and set MAV_GCS_SYSID to that"
            )
            self._intruder = now_s, Problem("link", "person", detail)

    def _meet(self, system: int, now_s: float) -> None:
        self._system = system
        agent = self._codec.send.srcSystem = self._agent or system
        self._vehicle = Vehicle(system, Setup(agent, self._position, self._rtk, now_s), now_s)
        self._lamp = Lamp(self._codec, system)
        self._feed = Feed(self._codec, self._vehicle)
        self._commands = Commands(self._codec, self._vehicle)
        self._signal, self._keeper = Signal(self._codec, system), Keeper(self._codec, system)
        self._beat_s = self._ping_s = self._audit_s = -math.inf

    def _hear(self, vehicle: Vehicle, message: Message, now_s: float) -> None:
        self._keeper.hear(message, now_s)
        match message.get_type():
            case "TIMESYNC":
                if vehicle.navigation.hear_pong(message):
                    self._vehicle = None  # It has rebooted, and nothing known of it still holds.
            case "COMMAND_ACK":
                if message.target_component in (0, _COMPANION):
                    self._commands.hear_ack(message)
                    self._feed.hear_ack(message)
            case "PARAM_VALUE":
                self._signal.hear(message)
                vehicle.hear(message, now_s)
            case _:
                vehicle.hear(message, now_s)

    def _unfit(self, vehicle: Vehicle, now_s: float) -> list[Problem]:
        problems = vehicle.problems(now_s, self._feed.problems(now_s))
        problems += [] if vehicle.armed else self._keeper.problems(now_s)
        if self._intruder and now_s - self._intruder[0] < _INTRUDER_LIFE_S:
            problems.append(self._intruder[1])
        return problems

    def _ask_for_what_is_missing(self, vehicle: Vehicle, now_s: float) -> None:
        """Counting covers a lost request, a reconnect, a reboot and a meddling ground station."""
        receivers = [_RECEIVERS[number] for number in vehicle.setup.receivers]
        streams = _STREAMS_HZ | dict.fromkeys(receivers, _RTK_HZ if self._rtk else _GNSS_HZ)
        for stream, rate_hz in streams.items():
            if vehicle.counts[stream] < 0.65 * rate_hz * (now_s - self._audit_s):
                interval = (mav.MAV_CMD_SET_MESSAGE_INTERVAL, stream, 1e6 / rate_hz)
                self._codec.command(vehicle.system, *interval)
        if vehicle.armed and vehicle.navigation.ground_m is None:
            home = mav.MAVLINK_MSG_ID_HOME_POSITION
            self._codec.command(vehicle.system, mav.MAV_CMD_REQUEST_MESSAGE, home)
        if vehicle.fails_checks and not vehicle.armed:
            self._codec.command(vehicle.system, mav.MAV_CMD_RUN_PREARM_CHECKS)
        vehicle.counts.clear()
        self._audit_s = now_s
