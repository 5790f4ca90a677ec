"""The link that `sim` uses: what the agent's driver would make of a vehicle, without the bytes."""

import math

from hexswarm.wire.checks import Problem
from hexswarm_agent.drivers.ardupilot.alerts import SINKING_S, said
from hexswarm_agent.drivers.ardupilot.battery import Gauge
from hexswarm_agent.drivers.ardupilot.commands import IDLE_S
from hexswarm_agent.drivers.ardupilot.sources import (
    FED_S,
    GNSS_LOST_S,
    NO_GNSS,
    NO_ORIGIN,
    NO_RTK,
    SWITCHED,
    UNFED,
    UNSWITCHED,
    carried,
    usable,
    wants_our_fix,
)
from hexswarm_agent.drivers.ardupilot.touchdown import STANDING_S
from hexswarm_agent.ports import (
    LIFTED_M,
    Ailment,
    Alert,
    Fix,
    Fly,
    Intent,
    Land,
    Mode,
    Solution,
    TakeOff,
    Telemetry,
)
from hexswarm_sitl.vehicles.copter import FIX_STALE, THRUST_LOSS, Copter, Phase
from hexswarm_sitl.vehicles.pack import FULL_V
from hexswarm_sitl.vehicles.sensors import Sensors

_BOOTING = (Problem("estimator", "wait", "the autopilot has no position estimate yet"),)
# How long the messages take that tell the driver of each.
_NOTICE_JAM_S = GNSS_LOST_S + 0.7
_NOTICE_GROUND_S = STANDING_S + 3.0
_NOTICE_CLEARED_S = 0.7
_NOTICE_SIGHTED_S = 1.3
_NOTICE_SINKING_S = SINKING_S + 0.7


class DirectLink:
    def __init__(self, copter: Copter, sensors: Sensors, *, may_switch: bool, rtk: bool) -> None:
        self._copter, self._sensors, self._may_switch = copter, sensors, may_switch
        self._rtk = rtk
        self._refusal: tuple[Problem, ...] = ()
        self._launched = self._regained = False
        self._alerts: tuple[Alert, ...] = ()
        self._idle_s = math.inf
        self._gauge: Gauge | None = None
        self._sample = 0.0, [0.0] * 6
        self._fix_s = self._fed_s = self._flying_s = self._missed_s = self._blind_s = -math.inf
        self._ahead_s = 0.0
        """How far the agent's clock is ahead of the vehicle's."""

    def gauge_battery(self) -> None:
        """Until then the battery was full at boot, and the count is right."""
        self._gauge = Gauge()

    def reboot(self) -> None:
        self._gauge, self._refusal, self._fed_s = None, (), -math.inf

    def telemetry(
        self, now_s: float, belief: list[float], solution: Solution | None, lean_mps2: complex
    ) -> Telemetry:
        copter, sensors = self._copter, self._sensors
        self._beat()
        self._ahead_s = now_s - copter.now_s
        if copter.estimating or not copter.armed:
            self._sample = now_s, belief
        at_s, (east_m, north_m, height_m, east_mps, north_mps, up_mps) = self._sample
        battery: float | None = copter.pack.charge
        warnings: tuple[str, ...] = ()
        if gauge := self._gauge:
            volts = copter.pack.volts(copter.phase in (Phase.CLIMBING, Phase.FLYING), belief[5])
            gauge.hear(now_s, volts, copter.pack.counted, FULL_V, copter.armed, copter.airborne)
            battery, warnings = gauge.share, gauge.warnings
        if sensors.receiver and sensors.on_fix:
            warnings += (SWITCHED,)
        elif sensors.receiver and copter.now_s - sensors.jammed_s > _NOTICE_JAM_S:
            warnings += (UNSWITCHED,)
        if copter.sinking_s >= _NOTICE_SINKING_S:
            self._alerts = (said(Ailment.THRUST, THRUST_LOSS),)
        if self._alerts:
            warnings = (self._alerts[0].words, *warnings)
        return Telemetry(
            at_s=at_s,
            velocity_mps=(east_mps, north_mps, up_mps),
            height_m=height_m,
            local_m=(east_m, north_m),
            mode=copter.mode,
            armed=copter.armed,
            airborne=copter.airborne,
            battery=battery,
            problems=self._problems(),
            warnings=warnings,
            alerts=self._alerts,
            on_our_fix=sensors.on_fix,
            solution=solution,
            reclaimable=copter.reclaimable or self._may_regain,
            lean_mps2=(lean_mps2.real, lean_mps2.imag),
        )

    def command(self, intent: Intent, fix: Fix | None) -> None:
        copter, sensors = self._copter, self._sensors
        self._beat()
        if not sensors.has_gnss or sensors.on_fix or (self._may_switch and not copter.armed):
            self._navigate(fix)
        self._end_idling(intent)
        if isinstance(intent, TakeOff):
            self._take_off(intent.height_m)
            return
        self._launched = False
        if isinstance(intent, Fly | Land) and self._may_regain:
            self._regained = True
            copter.set_mode(Mode.GUIDED)
            return
        lifted = copter.phase is Phase.CLIMBING and self._sample[1][2] > LIFTED_M
        if isinstance(intent, Fly) and (copter.phase is Phase.FLYING or lifted):
            cleared = copter.now_s - self._missed_s > _NOTICE_CLEARED_S
            if copter.reclaimable and cleared:
                copter.set_mode(Mode.GUIDED)
            copter.steer(intent.velocity_mps, intent.acceleration_mps2)
        elif isinstance(intent, Land) and copter.armed:
            self._land()

    @property
    def _may_regain(self) -> bool:
        copter = self._copter
        if not copter.sighted or self._regained or copter.alarmed or copter.piloted:
            return False
        return copter.phase is Phase.FLYING and copter.now_s - self._blind_s > _NOTICE_SIGHTED_S

    def _beat(self) -> None:
        if self._copter.blind:
            self._blind_s = self._copter.now_s
        if self._copter.failsafe:
            self._missed_s = self._copter.now_s
        self._copter.hear_heartbeat()

    def _end_idling(self, intent: Intent) -> None:
        copter = self._copter
        stands = copter.phase is Phase.GROUND and not copter.airborne
        if not (stands and copter.armed and copter.mode is Mode.GUIDED):
            self._idle_s = math.inf
        elif intent is not None:
            self._idle_s = min(self._idle_s, copter.now_s)
        if copter.now_s - self._idle_s > IDLE_S:
            copter.set_mode(Mode.LAND)

    def _problems(self) -> tuple[Problem, ...]:
        copter = self._copter
        if copter.armed:
            return ()
        if (self._sensors.on_fix or self._fed_s > 0) and copter.now_s - self._fed_s > FED_S:
            return (UNFED,)
        if not copter.has_origin:
            return (NO_ORIGIN,)
        if self._may_switch and not self._sensors.has_gnss:
            return (NO_GNSS,)
        if self._rtk and not (self._sensors.has_gnss and self._sensors.grade == "fixed"):
            return (NO_RTK,)
        return self._refusal if copter.ready else _BOOTING

    def _navigate(self, fix: Fix | None) -> None:
        copter, sensors = self._copter, self._sensors
        now_s = copter.now_s + self._ahead_s
        if fix and usable(fix, self._fix_s, now_s):
            self._fix_s, self._fed_s = fix.at_s, copter.now_s
            copter.has_origin |= fix.origin is not None
            _, _, _, east_mps, north_mps, up_mps = self._sample[1]
            sensors.feed(
                carried(fix, (east_mps, north_mps, up_mps), now_s), fix.error_m, fix.resets
            )
        if self._may_switch and not (copter.armed and copter.mode is Mode.OTHER):
            lost = copter.now_s - sensors.jammed_s > _NOTICE_JAM_S
            fed = copter.now_s - self._fed_s <= FED_S
            sensors.select(wants_our_fix(sensors.on_fix, armed=copter.armed, lost=lost, fed=fed))

    def _take_off(self, height_m: float) -> None:
        copter = self._copter
        self._launched |= copter.phase is not Phase.GROUND or copter.airborne
        if self._launched or copter.piloted or self._problems() not in ((), self._refusal):
            return
        if not copter.armed:
            copter.set_mode(Mode.GUIDED)
        refusal = copter.arm()
        if not refusal:
            self._alerts, self._regained = (), False
        lasting = refusal not in (None, FIX_STALE)
        self._refusal = (Problem("arming", "person", f"Arm: {refusal}"),) if lasting else ()
        copter.take_off(height_m)

    def _land(self) -> None:
        copter = self._copter
        copter.abandoned = False
        if copter.phase is not Phase.GROUND:
            self._flying_s = copter.now_s
        if copter.mode is Mode.GUIDED:
            copter.set_mode(Mode.LAND)
        elif copter.mode is Mode.LAND and copter.now_s - self._flying_s > _NOTICE_GROUND_S:
            copter.armed = False
