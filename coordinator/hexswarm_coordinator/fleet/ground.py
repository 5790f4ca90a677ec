"""The ground station's folder. It holds the drones' passwords only as hashes."""

import getpass
import re
from pathlib import Path
from typing import Any

import msgspec
import tomli_w
from msgspec.structs import replace

from hexswarm.errors import InputError
from hexswarm.formats.files import read_bytes
from hexswarm.formats.mission import AreaSettings, Mission
from hexswarm.formats.plan import Plan
from hexswarm_coordinator.exports import places_of
from hexswarm_coordinator.exports.gpx import gpx
from hexswarm_coordinator.exports.sheet import sheet
from hexswarm_coordinator.fleet import credentials
from hexswarm_coordinator.fleet.folder import Folder, template

HEADING = "# Written by `hexswarm fleet`. Change your own mission, and run that again.\n"

_IN_THE_PLAN = ("shapes", "plan", "fence", "ground", "given")
_COPIED = ("hexswarm-broker.service", "hexswarm-coordinator@.service")
_CERTIFICATES = ("bus/ca.crt", "bus/broker.crt", "bus/broker.key")


class Bus:
    """The broker's part of the folder."""

    def __init__(self, folder: Folder, host: str, port: int) -> None:
        self._folder, self._host, self._port = folder, host, port
        lines = (folder.read("bus/passwords") or b"").decode(errors="replace").split()
        self._hashes = {line.partition(":")[0]: line.partition(":")[2] for line in lines}
        self._certificates = self._kept_certificates() or credentials.certify(host)

    @property
    def authority(self) -> bytes:
        return self._certificates.authority

    @property
    def drones(self) -> set[int]:
        """Those that it lets in."""
        found = (re.fullmatch(r"drone-([1-9][0-9]{0,3})", user) for user in self._hashes)
        return {int(match[1]) for match in found if match}

    def admit(self, user: str, folder: Folder, name: str, *, anew: bool = False) -> None:
        """By the password in that file, which it makes if there is none."""
        kept = b"" if anew else (folder.read(name) or b"").strip()
        password = kept.decode(errors="replace") or credentials.new_password()
        folder.write(name, password + "\n", secret=True)
        self._hashes[user] = credentials.hashed(password, self._hashes.get(user, ""))

    def write(self) -> None:
        folder = self._folder
        for user in ("coordinator", "operator"):
            self.admit(user, folder, f"bus/secrets/{user}")
        for name, content in zip(_CERTIFICATES, self._certificates, strict=True):
            folder.write(name, content, secret=name.endswith(".key"))
        lines = (f"{user}:{hashed}\n" for user, hashed in sorted(self._hashes.items()))
        folder.write("bus/passwords", "".join(lines), secret=True)
        shared, user, rights = re.split(r"(.*@N@.*\n)", template("acl"), maxsplit=1)
        each = ((user + rights).replace("@N@", str(drone)) for drone in sorted(self.drones))
        folder.write("bus/acl", shared + "".join(each), secret=True)
        config = template("mosquitto.conf").replace("@ADDRESS@", self._host)
        config = config.replace("@PORT@", str(self._port))
        config = config.replace("@FOLDER@", str(folder.path.resolve() / "bus"))
        config += (
            f"\n# Started by root, it reads its files as this user.\nuser {getpass.getuser()}\n"
        )
        folder.write("bus/mosquitto.conf", config)

    def _kept_certificates(self) -> credentials.Certificates | None:
        """Drones trust these, so they stay for as long as the address does."""
        authority, broker, key = map(self._folder.read, _CERTIFICATES)
        if not (authority or broker or key):
            return None
        try:
            if not (authority and broker and key):
                raise ValueError
            kept = credentials.Certificates(authority, broker, key)
            return kept if credentials.is_for(self._host, broker) else None
        except ValueError:
            raise InputError(
                f"{self._folder.path}: one of {', '.join(_CERTIFICATES)} is missing or damaged: "
                "put it back, or delete all three and install every drone again"
            ) from None


def write_ground(folder: Folder, mission: Mission, plan: Plan) -> None:
    """The plan is fixed here, since the crew lays the site out by its sheet."""
    plan.save(folder.path / "plan.json")
    bus = replace(mission.bus, ca_file=None, password_file=None)
    tables = changed_settings(replace(mission, area=AreaSettings(), bus=bus))
    tables = {name: table for name, table in tables.items() if name not in _IN_THE_PLAN}
    for name, table in tables.items():
        for key in table if isinstance(table, dict) else ():
            if key.endswith("file"):
                table[key] = _taken_along(folder, f"{name}.{key}", Path(table[key]))
    tables["area"] = {"file": "plan.json"}
    tables["bus"] |= {"ca_file": "bus/ca.crt", "password_file": "bus/secrets/{user}"}
    folder.write("mission.toml", HEADING + tomli_w.dumps(tables))
    places, radio = places_of(plan), mission.radio
    folder.write("sheet.html", sheet(plan, places, radios=radio.seeds, survey=radio.survey))
    if plan.frame.geographic:
        folder.write("site.gpx", gpx(plan, places))
    else:
        (folder.path / "site.gpx").unlink(missing_ok=True)
    for name in _COPIED:
        folder.write(name, template(name))
    folder.write("install.sh", template("install-ground.sh"))


def changed_settings(mission: Mission) -> dict[str, Any]:
    """As a mission file has them, without what is the default and was not given."""
    usual = msgspec.to_builtins(Mission(), str_keys=True)
    tables: dict[str, Any] = {}
    for name, table in msgspec.to_builtins(mission, str_keys=True).items():
        if not isinstance(table, dict):
            tables[name] = table
        elif changed := {
            key: value
            for key, value in table.items()
            if value is not None and (value != usual[name][key] or f"{name}.{key}" in mission.given)
        }:
            tables[name] = changed
    return tables


def _taken_along(folder: Folder, key: str, path: Path) -> str:
    """With the files of the same stem, since a shapefile is several."""
    read_bytes(path)
    others = (one for one in path.parent.iterdir() if one.stem == path.stem and one.is_file())
    for one in others if path.suffix.lower() == ".shp" else [path]:
        folder.write(f"files/{key}/{one.name}", read_bytes(one), secret="password" in key)
    return f"files/{key}/{path.name}"
