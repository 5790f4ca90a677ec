"""Writes a fleet's folders, or brings them up to date. What a party already has keeps working."""

from collections.abc import Collection, Mapping
from pathlib import Path

import msgspec
from msgspec import Struct
from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.formats.mission import Mission
from hexswarm.formats.plan import Plan
from hexswarm.formats.radio_ids import radio_owners
from hexswarm.runtime.broker import Broker
from hexswarm_coordinator.fleet.drone import DroneKit
from hexswarm_coordinator.fleet.folder import Folder
from hexswarm_coordinator.fleet.ground import Bus, write_ground
from hexswarm_coordinator.groundwork.seed_radios import with_seed_radios

_LABEL_NAME = "fleet.json"


class _Label(Struct, frozen=True):
    format: object = "hexswarm-fleet"
    version: object = 1


class Written(Struct, kw_only=True):
    """This is what `--json` prints. The lists hold drones' numbers."""

    broker: str
    seed_radios: list[int]
    new: list[int] = []
    changed: list[int] = []
    """These must be installed again."""
    unchanged: list[int] = []
    absent: list[int] = []
    """Their folders have been taken away, and their passwords still work."""
    shut_out: list[int] = []


def write_fleet(
    out: Path,
    mission: Mission,
    plan: Plan,
    broker: Broker,
    links: Mapping[str, str],
    shut_out: Collection[int] = (),
) -> Written:
    """A drone that is `shut_out` gets a new password, for the aircraft that takes its number."""
    mission = with_seed_radios(mission, plan)
    mission = replace(mission, bus=replace(mission.bus, url=str(broker), allow_plaintext=False))
    mission = replace(mission, plan=replace(mission.plan, strategy=plan.strategy))
    ground = Folder(out / "ground")
    _check(out)
    bus = Bus(ground, broker.host, broker.port)
    known = bus.drones
    if strangers := sorted({*shut_out} - known):
        raise InputError(f"--shut-out {strangers[0]}: {out} has no such drone")
    drones = sorted({*known, *range(1, plan.aircraft + 1)})
    radio_owners(mission.radio, drones)
    kit = DroneKit(mission, bus.authority, links)
    written = Written(broker=str(broker), seed_radios=mission.radio.seeds)

    Folder(out).write(_LABEL_NAME, msgspec.json.encode(_Label()) + b"\n")
    bus.write()  # before any drone is told to trust its certificate
    write_ground(ground, mission, plan)
    for drone in drones:
        folder = Folder(out / f"drone-{drone}")
        if folder.is_new and drone in known and drone not in shut_out:
            written.absent.append(drone)
            continue
        bus.admit(f"drone-{drone}", folder, "password", anew=drone in shut_out)
        kit.write(folder, drone)
        if drone in shut_out:
            written.shut_out.append(drone)
        elif folder.is_new:
            written.new.append(drone)
        else:
            (written.changed if folder.has_changed else written.unchanged).append(drone)
    bus.write()
    return written


def _check(out: Path) -> None:
    """Folders of these names that something else has made are not ours to write in."""
    content = Folder(out).read(_LABEL_NAME)
    if content is None:
        if taken := next((one for name in ("ground", "drone-*") for one in out.glob(name)), None):
            raise InputError(f"{taken}: is in the way, since {out} has no {_LABEL_NAME}")
        return
    try:
        label = msgspec.json.decode(content)
    except (msgspec.DecodeError, RecursionError):
        label = None
    if not isinstance(label, dict) or label.get("format") != _Label().format:
        raise InputError(f"{out / _LABEL_NAME}: is not a fleet's label")
    if label.get("version") != _Label().version:
        raise InputError(
            f"{out}: is a fleet of version {label.get('version')!r}, "
            f"and this hexswarm writes version {_Label().version}"
        )
