"""Whether a run has ended as well as its faults allowed."""

from collections.abc import Set

import numpy as np
from scipy.spatial.distance import cdist

from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.geometry.chain import chain
from hexswarm.geometry.envelope import PLACING_M
from hexswarm_coordinator.supervision.status_log import grounded_seeds_m
from hexswarm_sitl.judges.result import Run
from hexswarm_sitl.judges.separation import AIRBORNE_M
from hexswarm_sitl.scenario.faults import Kind
from hexswarm_sitl.scenario.saboteur import Strike
from hexswarm_sitl.scenario.scenario import Scenario

_RECONNECT_S = 3.0
_ON_PAD_M = 2.5
_BRIEF_S = 2.0
"""No timer gives a drone up for a loss of ranges or of setpoints that is over by then."""


def wrong_ending(run: Run, mission: Mission, scenario: Scenario) -> str:
    """Every cell must be filled for which the faults have left a drone, or else all come home."""
    plan, summary, strikes = run.plan, run.summary, scenario.saboteur.strikes
    if summary.outcome != "formed" and not _seeds_suffice(
        plan, strikes, scenario.referee.decided_s
    ):
        return ""
    winds_mps = (strike.fault.size for strike in strikes if strike.fault.kind is Kind.WIND)
    if max([mission.sim.wind_mps, *winds_mps]) > mission.safety.max_wind_mps and not summary.lost:
        return ""
    harmful = [strike for strike in strikes if not _is_flown_through(strike, strikes, run, mission)]
    if summary.lost and not harmful:
        return f"drones {summary.lost} were lost to faults that a drone flies through"
    harmed = {strike.victim for strike in harmful} | scenario.saboteur.cut_off
    outage_s = _longest_outage_s(strikes, Kind.BROKER, Kind.COORDINATOR)
    if outage_s > mission.safety.lease_s - _RECONNECT_S:
        has_bus = _longest_outage_s(strikes, Kind.BROKER) < _BRIEF_S
        can_go = plan.strategy == "flow" and (has_bus or _gossips_by_radio(plan, mission))
        return _not_home(run, harmed) if can_go else ""
    if (
        _floats_for_s(strikes) > mission.safety.blind_s - _RECONNECT_S
        and summary.outcome == "aborted"
    ):
        return _not_home(run, harmed)
    if plan.hold_s and (harmful or summary.outcome != "aborted"):
        return _wrong_stay(mission, scenario)
    casualties = harmed & set(summary.lost) - set(plan.seed_ids)
    casualties |= {s.victim for s in strikes if s.fault.kind is Kind.RECALL}
    casualties |= _grounded(run, strikes)
    casualties |= _pinned_spares(run, strikes)
    sizes = [len(plan.cells(shape)) for shape in range(plan.last_shape + 1)]
    short = sum(max(size - (len(plan.pads) - len(casualties)), 0) for size in sizes)
    gave_up = summary.outcome == "aborted" and len(casualties) < len(plan.pads)
    if gave_up or len(summary.unfilled) > short:
        ended = f"it ended {summary.outcome} ({summary.reason})"
        return f"{ended}, though drones were left for all but {short} of the cells"
    return ""


def _is_flown_through(strike: Strike, strikes: list[Strike], run: Run, mission: Mission) -> bool:
    """Whether `docs/faults.md` says that this costs no drone."""
    plan, lease_s = run.plan, mission.safety.lease_s - _RECONNECT_S
    match strike.fault.kind:
        case Kind.OFFSET | Kind.COMPASS | Kind.BARO | Kind.SHIFT | Kind.CROWD | Kind.HOLD:
            return True
        case Kind.WIND:
            return strike.fault.size <= mission.safety.max_wind_mps
        case Kind.DRIFT:  # on its pad, the drone stays down
            return strike.airborne or strike.fault.who == "all"
        case Kind.JAM:
            own = (one.fault.kind for one in strikes if one.victim == strike.victim)
            return strike.airborne and not (plan.rtk or {Kind.BLIND, Kind.FREEZE} & set(own))
        case Kind.MUTE:
            return strike.airborne and plan.strategy == "flow" and _gossips_by_radio(plan, mission)
        case Kind.PAUSE:
            return strike.airborne and strike.lasts_s < plan.envelope.aircraft.failsafe_pause_s
        case Kind.FLOAT:  # on its pad, the drone stays down
            return strike.airborne
        case Kind.BLIND | Kind.FREEZE | Kind.STALL | Kind.SPLIT:
            return strike.lasts_s < _BRIEF_S
        case Kind.BROKER | Kind.COORDINATOR:
            return _longest_outage_s(strikes, Kind.BROKER, Kind.COORDINATOR) < lease_s
    return False


def _gossips_by_radio(plan: Plan, mission: Mission) -> bool:
    return not plan.rtk and mission.radio.data_channel


def _floats_for_s(strikes: list[Strike]) -> float:
    return _longest_outage_s([one for one in strikes if one.fault.who == "all"], Kind.FLOAT)


def _not_home(run: Run, excused: Set[int | None]) -> str:
    """Of those that have come down."""
    final_m = run.plan.surface.levelled(run.track[-1][1])
    astray = cdist(final_m[:, :2], run.plan.pads).min(axis=1) > _ON_PAD_M
    drones = {*(np.flatnonzero(astray & (final_m[:, 2] < AIRBORNE_M)) + 1).tolist()} - excused
    # Each wreck may lie on or between pads, and leave fewer than there are drones.
    wrecked = [drone - 1 for drone in excused if drone and drone > 0]
    spoilt = cdist(final_m[wrecked, :2], run.plan.pads) < run.plan.envelope.keep_away_m
    if len(drones) > spoilt.any(axis=0).sum():
        return f"drones {sorted(drones)} did not get home to a pad"
    return ""


def _wrong_stay(mission: Mission, scenario: Scenario) -> str:
    """Faults may cut a stay short, but must not keep a sound drone out until its reserve."""
    strikes = scenario.saboteur.strikes
    drained = {s.victim for s in strikes if s.fault.kind in (Kind.BATTERY, Kind.PILOT)}
    for drone, lowest in enumerate(scenario.referee.lowest_batteries.tolist(), start=1):
        if lowest <= mission.safety.battery_reserve and drone not in drained:
            return f"drone {drone} flew its battery down to {lowest:.0%}"
    return ""


def _grounded(run: Run, strikes: list[Strike]) -> set[int]:
    """Those that a lasting fault has kept from ever taking off."""
    highest_m = np.max([run.plan.surface.clearances_m(at_m) for _, at_m in run.track], axis=0)
    return {
        strike.victim
        for strike in strikes
        if strike.victim and strike.is_for_good and highest_m[strike.victim - 1] < AIRBORNE_M
        if strike.fault.kind in (Kind.OFF, Kind.BATTERY, Kind.JAM, Kind.BLIND, Kind.FLOAT)
        or (strike.fault.kind is Kind.DRIFT and strike.fault.who != "all")
    }


def _pinned_spares(run: Run, strikes: list[Strike]) -> set[int]:
    """Those that never took off, under a pilot's aircraft or beside a wreck. They are right."""
    plan, track_m = run.plan, np.array([positions_m for _, positions_m in run.track])
    track_m = plan.surface.levelled(track_m)
    flown = track_m[:, :, 2].max(axis=0) > AIRBORNE_M
    targets_m = plan.target_levels_m(plan.last_shape)
    filled = [(cdist(targets_m, at_m).min(axis=1) < _ON_PAD_M).sum() for at_m in track_m[::-1]]
    # As things stood when the shape was last at its fullest. A pilot may have moved on since.
    then_m = track_m[::-1][np.argmax(filled)]
    aloft, gaps_m = then_m[:, 2] > AIRBORNE_M, cdist(then_m[:, :2], then_m[:, :2])
    piloted = np.isin(
        np.arange(len(flown)) + 1, [s.victim or 0 for s in strikes if s.fault.kind is Kind.PILOT]
    )
    # The coordinator measures from the pad and from an estimate, each of which may be off.
    under = (gaps_m[:, piloted & aloft] < plan.envelope.keep_away_m + 2 * PLACING_M).any(axis=1)
    beside = (gaps_m[:, flown & ~aloft] < plan.envelope.near_m).any(axis=1)
    return set((np.flatnonzero((under | beside) & ~flown) + 1).tolist())


def _longest_outage_s(strikes: list[Strike], *kinds: Kind) -> float:
    longest_s, since_s, until_s = 0.0, 0.0, -np.inf
    for strike in (strike for strike in strikes if strike.fault.kind in kinds):
        if strike.at_s > until_s + _RECONNECT_S:
            since_s = strike.at_s
        until_s = max(until_s, strike.at_s + strike.lasts_s)
        longest_s = max(longest_s, until_s - since_s)
    return longest_s


def _seeds_suffice(plan: Plan, strikes: list[Strike], at_s: float) -> bool:
    """Whether the seeds that worked at that time localize the whole shape."""
    struck = {s.victim for s in strikes if s.at_s <= at_s < s.at_s + s.lasts_s + _RECONNECT_S}
    seeds = grounded_seeds_m(plan).items()
    seeds_m = np.array([at_m for seed, at_m in seeds if seed not in struck]).reshape(-1, 3)
    shapes_m = map(plan.target_levels_m, range(plan.last_shape + 1))
    return all(
        chain(targets_m, seeds_m, plan.range_m, surface=plan.surface).localized.all()
        for targets_m in shapes_m
    )
