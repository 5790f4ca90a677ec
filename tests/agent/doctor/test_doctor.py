"""The doctor and the real driver, on MAVLink and LinkTrack bytes, in virtual time."""

import pytest
from msgspec.structs import replace

from autopilot_rig import SYSTEM, decode, fleet_of
from hexswarm.formats.mission_file import mission_of
from hexswarm.geometry.dynamics import TICK_S
from hexswarm.wire.checkup import Answers, Checkup, Peer
from hexswarm.wire.codec import Codec
from hexswarm.wire.orders import Beat, Order
from hexswarm_agent.doctor.ranges import Walk
from hexswarm_agent.doctor.visits import Visits
from hexswarm_agent.drivers.ardupilot.codec import mav
from hexswarm_agent.drivers.autopilot import Autopilot
from hexswarm_agent.drivers.radio import Radio
from hexswarm_sitl.vehicles import linktrack
from hexswarm_sitl.vehicles.mavlink import MavlinkVehicle

WRONG = {"FS_GCS_ENABLE": 0, "GUID_TIMEOUT": 3, "GUID_OPTIONS": 32 + 4, "WP_ACC": 4}


class Bench:
    """It is the autopilot's cable too, and keeps what is written to a parameter."""

    def __init__(self, **parameters):
        self.fleet, self.now_s = fleet_of(), 0.0
        self.vehicle = MavlinkVehicle(self.fleet, 0, SYSTEM)
        self.parameters = self.vehicle.parameters
        self.parameters |= parameters
        self.written, self.locked = [], ()
        self.frame = lambda: linktrack.encode(3, {41: 12.5, 4: 7.0}, self.now_s, 3)
        self.autopilot = Autopilot("/dev/null", lambda: self.now_s)
        self.autopilot._link = self
        self.radio = Radio("/dev/null", "linktrack", {}, lambda: self.now_s)
        mission, links = mission_of({"radio.seeds": [41]}), (self.autopilot, self.radio)
        self.visits = Visits(mission, 3, links, lambda: self.now_s)

    def read(self):
        return self.vehicle.poll()

    def write(self, data):
        for message in decode(data):
            if message.get_type() != "PARAM_SET":
                self.vehicle.receive(message.get_msgbuf())
                continue
            self.written.append(name := message.param_id)
            if name not in self.locked:
                self.parameters[name] = message.param_value
            echo = name.encode(), self.parameters[name], mav.MAV_PARAM_TYPE_REAL32, 1, 0
            self.vehicle._send.param_value_send(*echo)

    def tick(self, *messages):
        self.now_s += TICK_S
        self.fleet.step(TICK_S)
        self.radio._receive(self.frame())
        self.visits.sift((message, self.now_s) for message in messages)
        self.telemetry = self.visits.watch(self.autopilot.telemetry())

    def ask(self, checkup=Checkup(1)):  # noqa: B008
        codec = Codec("swarm")
        for _ in range(500):
            self.tick(codec.decode(checkup.topic, codec.encode(checkup)))
            if (chart := self.visits.charts()[0]).ready:
                return codec.decode(chart.topic, codec.encode(chart))
        raise AssertionError("it never came to an end")


def faults(chart):
    return " | ".join(finding.detail for finding in chart.findings if finding.grade == "fault")


def fix(chart):
    return Checkup(chart.nonce, answers=chart.answers, tickets={3: chart.ticket})


def test_it_writes_what_it_has_shown_once_and_leaves_a_tune_alone():
    bench = Bench(**WRONG)
    chart = bench.ask()
    assert "FS_GCS_ENABLE is 0" in faults(chart)
    shown = {change.name: change.new for change in chart.changes}
    assert shown == {"FS_GCS_ENABLE": 5, "GUID_TIMEOUT": 0.5, "GUID_OPTIONS": 4}
    bench.ask(Checkup(1, tickets={3: chart.ticket + 1}))
    assert bench.written == []

    bench.tick(fix(chart))
    assert any("doctor" in problem.detail for problem in bench.telemetry.problems)
    after = bench.ask(fix(chart))
    assert after.ok, faults(after)
    assert {change.name: change.read_back for change in after.written} == shown
    assert sorted(bench.written) == sorted(shown)

    bench.parameters |= WRONG
    bench.ask(Checkup(2))
    bench.ask(Checkup(1))
    bench.ask(fix(chart))  # as from a recording
    assert len(bench.written) == 3


def test_a_parameter_that_does_not_take_is_named():
    bench = Bench(**WRONG)
    bench.locked = ["GUID_TIMEOUT"]
    assert "GUID_TIMEOUT does not read back" in faults(bench.ask(fix(bench.ask())))


@pytest.mark.parametrize("cause", ["armed", "launch"])
def test_it_writes_nothing_in_a_flight(cause):
    bench = Bench(**WRONG)
    chart = bench.ask()
    bench.tick(fix(chart))
    bench.fleet.copters[0].armed = cause == "armed"
    bench.vehicle._heartbeat()
    for _ in range(10):
        bench.tick(*[Beat(1, 1, 1, 1, Order.HOLD)] * (cause == "launch"))
    assert len(bench.written) == 1
    assert "armed, or a flight is under way" in faults(bench.ask(fix(chart)))


def test_it_asks_for_the_pack_and_believes_no_answer_that_the_monitor_belies():
    bench = Bench(MOT_BAT_VOLT_MAX=0, BATT_LOW_VOLT=0)
    assert "pack_volts" in bench.ask().questions
    chart = bench.ask(Checkup(1, answers=Answers(pack_volts=25.2)))
    assert chart.changes == []
    assert "for 6 cells, which cannot be" in faults(chart)
    chart = bench.ask(Checkup(1, answers=Answers(pack_volts=12.6)))
    shown = {change.name: round(change.new, 1) for change in chart.changes}
    assert shown == {"MOT_BAT_VOLT_MAX": 12.6, "BATT_LOW_VOLT": 10.5}


def test_it_measures_each_links_rate_and_loss():
    bench = Bench()

    def frame():
        ranges_m = {4: 7.0} | ({41: 12.5} if round(bench.now_s / TICK_S) % 2 else {})
        return linktrack.encode(3, ranges_m, bench.now_s, 3)

    bench.frame = frame
    chart = bench.ask()
    assert (chart.ok, chart.radio_mode) == (True, "DR_MODE0")
    near, far = chart.peers
    assert (near.owner, near.range_m, near.loss, far.owner) == ("drone 4", 7, 0, "seed 1")
    assert (far.rate_hz, far.loss) == pytest.approx((2.5, 0.5), abs=0.1)


def as_a_tag(frame):
    frame = bytearray(frame)
    frame[4], frame[-1] = 2, (frame[-1] + 2) % 256
    return bytes(frame)


@pytest.mark.parametrize(
    ("frame", "words"),
    [
        (b"", "nothing comes from it"),
        (b"\x80\xf8" * 20, "baud rate"),
        (linktrack.encode(70_000, {4: 7.0}, 0), "add 3 = 70000 to [radio.drones]"),
        (as_a_tag(linktrack.encode(3, {4: 7.0}, 0, 2)), "an anchor or a tag"),
    ],
    ids=["silent", "garbled", "id", "mode"],
)
def test_each_fault_of_the_radio_says_what_to_do(frame, words):
    bench = Bench()
    bench.frame = lambda: frame
    assert words in faults(bench.ask())


@pytest.mark.parametrize(
    ("cut", "words"),
    [
        ({"read": bytes}, "nothing comes from the autopilot"),
        ({"read": lambda: b"\x00\xf8"}, "baud rate"),
        ({"write": len}, "does not answer"),
    ],
)
def test_each_fault_of_the_autopilots_cable_says_what_to_do(cut, words):
    bench = Bench()
    vars(bench).update(cut)
    assert words in faults(bench.ask())


def test_a_walk_finds_where_ranges_begin_to_fail():
    walk, peer = Walk(), Peer(41, "seed 1", 0, 10, 0)
    for range_m in range(2, 120):
        heard = [replace(peer, range_m=range_m, rate_hz=10 if range_m < 73 else 4)]
        walk.add(heard if range_m < 90 and range_m != 30 else [])
    assert walk.reach_m() == 70
