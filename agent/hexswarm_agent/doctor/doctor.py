"""One examination of one aircraft, and its treatment. Whoever owns the links steps it."""

import secrets
import zlib
from collections.abc import Callable, Iterator

from msgspec.structs import replace

from hexswarm.formats.mission import Mission
from hexswarm.formats.radio_ids import radio_owners
from hexswarm.wire.checkup import Answers, Change, Chart, Finding, Grade
from hexswarm_agent.doctor.prescription import READ_AT_BOOT, Prescriber, fits_pack, is_same
from hexswarm_agent.doctor.ranges import RangeLog
from hexswarm_agent.doctor.workshop import Interrupted, Workshop
from hexswarm_agent.drivers.ardupilot.battery import cells_of
from hexswarm_agent.drivers.ardupilot.vehicle import Vehicle
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.outfit import may_fall_back
from hexswarm_agent.drivers.radio import NoRadio, Radio
from hexswarm_agent.flight.health import own_problems
from hexswarm_agent.ports import Telemetry

_LISTEN_S, _PATIENCE_S = 6.0, 30.0
"""The first lets the autopilot say twice why it would not arm."""
_PEERS_SHOWN = 12
_UNCALIBRATED = "Accel calibration needed"
_SILENT = (
    "nothing comes from the autopilot: see to its power, TX and RX, and --autopilot. Its port "
    "needs SERIALn_PROTOCOL 2, and an agent that runs here holds the link"
)
_GARBLED = "bytes come, but no autopilot's heartbeat: see to the baud rate, and to ?system= if any"
_DEAF = "the autopilot speaks, but does not answer: see to the wire from this computer's TX"


class Doctor:
    def __init__(
        self,
        mission: Mission,
        drone: int,
        nonce: int,
        links: tuple[Autopilot, Radio | NoRadio],
        clock: Callable[[], float],
    ) -> None:
        self.nonce, self.is_treating = nonce, False
        self._drone, self._fallback, self._clock = drone, may_fall_back(mission), clock
        self._needs_radio = mission.radio.kind != "rtk"
        self._autopilot, self._radio = links
        self._workshop = Workshop(self._autopilot, clock)
        self._ranges = RangeLog(radio_owners(mission.radio, [drone]), clock())
        self._telemetry: Telemetry | None = None
        self._prescriber: Prescriber | None = None
        self._chart, self._salt = Chart(drone=drone, nonce=nonce), 0
        self._job: Iterator[None] | None = self._examine([], [])
        self._listen(True)

    def step(self, telemetry: Telemetry | None) -> None:
        """Call it once a tick."""
        self._telemetry = telemetry
        if self._job and next(self._job, True):
            self.close()

    def close(self) -> None:
        self._job, self.is_treating = None, False
        self._listen(False)

    def chart(self, given: Answers) -> Chart:
        chart, workshop = replace(self._chart, answers=given), self._workshop
        if self._prescriber is None or not chart.ready:
            return chart
        parameters = workshop.parameters
        wanted, questions = self._prescriber.prescribe(parameters.values, workshop.volts, given)
        changes = []
        for name, (value, why) in wanted.items():
            spelling, scale = parameters.spelled(name)
            changes.append(Change(spelling, parameters.values[name] * scale, value * scale, why))
        is_uncalibrated = any(_UNCALIBRATED in finding.detail for finding in chart.findings)
        calibrates = is_uncalibrated and bool(given.level)
        to_do = repr((changes, calibrates)).encode()
        return replace(
            chart,
            findings=[*chart.findings, *self._battery(given)],
            questions=questions + ["level"] * (is_uncalibrated and given.level is None),
            changes=changes,
            calibrates=calibrates,
            reboots=calibrates or any(name in READ_AT_BOOT for name in wanted),
            ticket=1 + zlib.crc32(to_do, self._salt) if changes or calibrates else 0,
        )

    def treat(self, chart: Chart) -> None:
        """As that chart says. Then it examines the aircraft again, which reads all back."""
        self._chart, self.is_treating = replace(self._chart, ready=False), True
        self._job = self._treat(chart)
        self._listen(True)

    def _treat(self, chart: Chart) -> Iterator[None]:
        mishaps = []
        try:
            yield from self._workshop.write(chart.changes)
            yield from self._workshop.calibrate_level() if chart.calibrates else ()
            yield from self._workshop.reboot() if chart.reboots else ()
        except Interrupted as why:
            mishaps.append(Finding("fix", "fault", str(why)))
        yield from self._examine(chart.changes, mishaps)

    def _examine(self, written: list[Change], findings: list[Finding]) -> Iterator[None]:
        autopilot, workshop = self._autopilot, self._workshop
        self._ranges.begin(began_s := self._clock())
        self._prescriber, end_s = None, began_s + _PATIENCE_S
        yield from workshop.wait(_LISTEN_S, lambda: autopilot.vehicle is not None)
        if (vehicle := autopilot.vehicle) and vehicle.supported:
            setup = vehicle.setup
            yield from workshop.wait(_PATIENCE_S / 2, lambda: setup.read)
            prescriber = Prescriber(setup, fallback=self._fallback)
            yield from workshop.read(vehicle, prescriber.names, end_s)
            self._prescriber = prescriber if workshop.parameters.values else None
        yield from workshop.wait(began_s + _LISTEN_S - self._clock())

        read = workshop.parameters
        as_spelled = {read.spelled(n)[0]: v * read.spelled(n)[1] for n, v in read.values.items()}
        written = [replace(change, read_back=as_spelled.get(change.name)) for change in written]
        for change in written:
            if change.read_back is None or not is_same(change.read_back, change.new):
                words = f"{change.name} does not read back: set it to {change.new:g} by hand"
                findings.append(Finding("fix", "fault", words))
        findings += [Finding(*one) for one in self._of_autopilot(vehicle)]
        if isinstance(self._radio, Radio):
            findings += self._ranges.findings(self._drone, self._clock())
        elif self._needs_radio:
            findings.append(Finding("radio", "later", "it was not examined: give --radio"))
        self._salt = secrets.randbits(32)
        self._chart = replace(
            self._chart,
            ready=True,
            findings=findings,
            radio_mode=self._ranges.mode,
            peers=self._ranges.peers(self._clock())[:_PEERS_SHOWN],
            written=[*self._chart.written, *written],
        )

    def _of_autopilot(self, vehicle: Vehicle | None) -> Iterator[tuple[str, Grade, str]]:
        if vehicle is None:
            yield "link", "fault", _GARBLED if self._workshop.heard_bytes else _SILENT
        elif not vehicle.supported:
            yield "link", "fault", "the autopilot is not ArduCopter: install that on it"
        elif self._prescriber is None:
            yield "link", "fault", _DEAF
        elif vehicle.armed or self._telemetry is None:
            yield "link", "fault", "it is armed: take its propellers off, and disarm it"
        else:
            yield "link", "ok", f"ArduCopter answers, as system {vehicle.system}"
            yield from self._of_preflight(vehicle, self._telemetry)

    def _of_preflight(
        self, vehicle: Vehicle, telemetry: Telemetry
    ) -> Iterator[tuple[str, Grade, str]]:
        """Indoors there is no position, which hides nothing else that the autopilot objects to."""
        refusals = self._workshop.refusals.problems(self._clock(), "PreArm:", booting=False)
        problems = [one for one in own_problems(telemetry) if "Arm:" not in one.detail]
        if not any(problem.check == "parameters" for problem in problems):
            yield "parameters", "ok", f"all {len(vehicle.setup.binding)} rules hold"
        for problem in [*problems, *(refusals if vehicle.fails_checks else ())]:
            waits = problem.needs == "wait" and problem.check not in ("link", "parameters")
            if waits or problem.check == "estimator":
                yield problem.check, "later", f"{problem.detail}: see that this clears on its pad"
            else:
                remedy = ": mend that with a ground station" * (problem in refusals)
                yield problem.check, "fault", problem.detail + remedy
        for warning in telemetry.warnings:
            yield "set-up", "note", warning

    def _battery(self, given: Answers) -> Iterator[Finding]:
        values, volts = self._workshop.parameters.values, self._workshop.volts
        full_v = given.pack_volts or values.get("MOT_BAT_VOLT_MAX", 0)
        if values.get("BATT_MONITOR") and not volts:
            words = "its monitor reads nothing: plug the pack in, or see to BATT_VOLT_PIN"
            yield Finding("battery", "note", words)
        elif volts and full_v:
            reads = f"its monitor reads {volts:.1f} V, for {cells_of(full_v)} cells"
            if fits_pack(volts, full_v):
                yield Finding("battery", "ok", reads)
            else:
                remedy = "give the right --pack-volts, or calibrate BATT_VOLT_MULT by a meter"
                yield Finding("battery", "fault", f"{reads}, which cannot be: {remedy}")

    def _listen(self, on: bool) -> None:
        self._autopilot.tap = self._workshop.hear if on else None
        if isinstance(self._radio, Radio):
            self._radio.tap = self._ranges.hear if on else None
