"""From intents to commands. Each is repeated until telemetry, not an ack, shows its effect.

    TakeOff   disarmed: GUIDED, then arm.  Armed on the ground, in GUIDED: take off.
    Fly       a setpoint, if it is in GUIDED and the take-off is over.
    Land      LAND, if it is armed and in GUIDED.  Standing in LAND, unawares: disarm.
              Adrift in LAND, with its position back: GUIDED, so that a new LAND holds it.
    Stop      a forced disarm, in any mode.

One that idles on the ground in GUIDED is sent LAND, which disarms it. With its throttle stick
centred, ArduCopter would idle for good.

Any other mode was chosen by a pilot or a failsafe, and both outrank the agent. `failsafes.py` has
the exceptions.
"""

import math

from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot.codec import FORCE, GUIDED, LAND, Codec, Message, mav
from hexswarm_agent.drivers.ardupilot.vehicle import Vehicle
from hexswarm_agent.ports import Fly, Intent, Land, Mode, Stop, TakeOff

IDLE_S = 10.0

_RETRY_S = 0.9
_PATIENCE_S = 5.0
_SANE = 20.0
_VELOCITY_ACCELERATION_YAW_RATE = 0x407
"""Without a yaw rate of zero, the nose would turn to the direction of travel."""

_STEPS = {
    "GUIDED": (mav.MAV_CMD_DO_SET_MODE, 1, GUIDED),
    "LAND": (mav.MAV_CMD_DO_SET_MODE, 1, LAND),
    "arming": (mav.MAV_CMD_COMPONENT_ARM_DISARM, 1),
    "disarming": (mav.MAV_CMD_COMPONENT_ARM_DISARM, 0, FORCE),
    "take-off": (mav.MAV_CMD_NAV_TAKEOFF, 0, 0, 0, 0, 0, 0),
}


class Commands:
    def __init__(self, codec: Codec, vehicle: Vehicle) -> None:
        self._codec, self._vehicle = codec, vehicle
        self._step: str | None = None
        self._began_s = self._sent_s = -math.inf
        self._result: int | None = None
        # How far this TakeOff has come. One that falls back is over: nothing launches twice.
        self._was_guided = self._was_armed = self._over = False
        self._idle_s = math.inf

    def pursue(self, intent: Intent, now_s: float, fit: bool) -> None:
        vehicle, step = self._vehicle, None
        if isinstance(intent, TakeOff):
            step = self._take_off_step(fit and 0 < intent.height_m < 1000)
        else:
            self._was_guided = self._was_armed = self._over = False
        if not (vehicle.armed and vehicle.on_ground and vehicle.mode is Mode.GUIDED):
            self._idle_s = math.inf
        elif intent is not None:
            self._idle_s = min(self._idle_s, now_s)
        if vehicle.armed and vehicle.mode is Mode.GUIDED:
            if isinstance(intent, Land) or now_s - self._idle_s > IDLE_S:
                step = "LAND"
            elif isinstance(intent, Fly) and vehicle.lifted:
                self._steer(intent)
        elif vehicle.armed and vehicle.mode is Mode.LAND:
            step = self._landing_step(intent, now_s) or step
        vehicle.failsafes.told_to_land = step == "LAND"
        if isinstance(intent, Stop):
            # It waits for no telemetry, and is repeated on every tick, since it is an emergency.
            self._codec.command(vehicle.system, *_STEPS["disarming"])
        if step != self._step:
            self._step, self._result = step, None
            self._began_s, self._sent_s = now_s, -math.inf
        if step and self._due(now_s):
            self._sent_s = now_s
            height_m = [intent.height_m] if isinstance(intent, TakeOff) else []
            extra = height_m if step == "take-off" else []
            self._codec.command(vehicle.system, *_STEPS[step], *extra)

    def hear_ack(self, message: Message) -> None:
        ours = self._step is not None and message.command == _STEPS[self._step][0]
        # Once accepted is accepted: a copy of a command may be refused for coming second.
        if ours and self._result != mav.MAV_RESULT_ACCEPTED:
            self._result = message.result

    def problems(self, now_s: float) -> list[Problem]:
        if self._over and not self._vehicle.airborne:
            return [Problem("arming", "person", "a pilot or a failsafe ended the take-off")]
        if self._step is None or now_s - self._began_s < _PATIENCE_S:
            return []
        match self._result:
            case None:
                return [Problem("link", "wait", f"{self._step} is unanswered")]
            case mav.MAV_RESULT_ACCEPTED:
                return []
            case mav.MAV_RESULT_UNSUPPORTED:
                return [Problem("command", "person", f"{self._step} is not supported")]
            case mav.MAV_RESULT_TEMPORARILY_REJECTED:
                return [Problem("command", "wait", f"{self._step} is refused for now")]
        explained = self._vehicle.refusals(now_s)
        return [] if explained else [Problem("command", "person", f"{self._step} is refused")]

    def _take_off_step(self, fit: bool) -> str | None:
        vehicle = self._vehicle
        guided = vehicle.mode is Mode.GUIDED
        self._over |= (self._was_guided and not guided) or (self._was_armed and not vehicle.armed)
        self._was_armed |= vehicle.airborne or (vehicle.armed and vehicle.mode is not Mode.LAND)
        if self._over or not fit or not vehicle.on_ground:
            return None
        self._was_guided |= guided
        if vehicle.armed:
            return "take-off" if guided else None
        return "arming" if guided else "GUIDED"

    def _landing_step(self, intent: Intent, now_s: float) -> str | None:
        vehicle, failsafes = self._vehicle, self._vehicle.failsafes
        if vehicle.fenced:
            return "LAND"
        standing = vehicle.airborne and vehicle.touchdown.standing(now_s)
        if isinstance(intent, Fly | Land) and vehicle.airborne and failsafes.may_regain:
            return "disarming" if standing and isinstance(intent, Land) else "GUIDED"
        if isinstance(intent, Land):
            failsafes.give_up()
            return "disarming" if standing else None
        if not (isinstance(intent, Fly) and vehicle.airborne and failsafes.reclaimable):
            return None
        if failsafes.may_reclaim:
            return "GUIDED"
        failsafes.await_clearing(now_s)
        # Only a heartbeat says that no failsafe is left, and the next may be a second away.
        heartbeat = mav.MAVLINK_MSG_ID_HEARTBEAT
        self._codec.command(vehicle.system, mav.MAV_CMD_REQUEST_MESSAGE, heartbeat)
        return None

    def _due(self, now_s: float) -> bool:
        # A take-off shows only when the motors are up to speed, and a repeat would start it over.
        if self._step == "take-off" and self._result == mav.MAV_RESULT_ACCEPTED:
            return False
        return now_s - self._sent_s >= _RETRY_S and self._vehicle.mode_is_current(now_s)

    def _steer(self, intent: Fly) -> None:
        numbers = (*intent.velocity_mps, *intent.acceleration_mps2)
        # The autopilot does not screen accelerations for NaN, nor speeds for size.
        sane = all(abs(number) <= _SANE for number in numbers)
        east, north, up, east2, north2, up2 = numbers if sane else (0.0,) * 6
        self._codec.send.set_position_target_local_ned_send(
            0,
            self._vehicle.system,
            mav.MAV_COMP_ID_AUTOPILOT1,
            mav.MAV_FRAME_LOCAL_NED,
            _VELOCITY_ACCELERATION_YAW_RATE,
            *(0, 0, 0),
            *(north, east, -up),
            *(north2, east2, -up2),
            *(0, 0),
        )
