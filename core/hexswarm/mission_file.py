"""Makes a `Mission` of what a command was given: a file, and settings that override it."""

import difflib
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from hexswarm.errors import InputError
from hexswarm.files import read_text
from hexswarm.mission import Mission, Section

_SECTIONS: dict[str, type[Section]] = {
    field.name: field.type
    for field in msgspec.structs.fields(Mission)
    if isinstance(field.type, type) and issubclass(field.type, Section)
}
_KEYS = [name for name in Mission.__struct_fields__ if name not in _SECTIONS] + [
    f"{name}.{key}" for name, section in _SECTIONS.items() for key in section.__struct_fields__
]


def load_mission(source: Path | str, overrides: Mapping[str, object] | None = None) -> Mission:
    """`source` is a mission file, or an area or plan to fly with the defaults.

    The keys of `overrides` are `section.key`.
    """
    path = Path(source)
    if path.suffix.lower() == ".toml":
        settings = _read(path)
        _build(settings, str(path))  # so that the file is blamed for its own faults
    else:
        settings = {"area.file": str(path)}
    return _build({**settings, **(overrides or {})}, "settings")


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """Reads `SECTION.KEY=VALUE`. A value is TOML if it parses, and else text."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: expected SECTION.KEY=VALUE")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {value}")["value"]
        except (tomllib.TOMLDecodeError, RecursionError):
            overrides[key.strip()] = value
    return overrides


def _read(path: Path) -> dict[str, object]:
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid TOML: {error}") from error
    settings: dict[str, object] = {}
    for name, table in document.items():
        if not isinstance(table, dict):
            settings[name] = table
            continue
        for key, value in table.items():
            names_a_file = key.endswith("file") and isinstance(value, str)
            settings[f"{name}.{key}"] = str(path.parent / value) if names_a_file else value
    return settings


def _build(settings: Mapping[str, object], source: str) -> Mission:
    document: dict[str, Any] = {}
    for dotted, value in settings.items():
        if dotted not in _KEYS:
            raise InputError(f"{source}: unknown key {dotted}; the nearest is {_nearest(dotted)}")
        section, _, key = dotted.rpartition(".")
        (document.setdefault(section, {}) if section else document)[key] = value
    try:
        return msgspec.convert(document, Mission, str_keys=True)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        raise InputError(f"{source}: {place.rstrip('`')}: {cause}") from error


def _nearest(dotted: str) -> str:
    """The known key most like this one. The right key in the wrong table counts as nearest."""
    moved = [key for key in _KEYS if key.rpartition(".")[2] == dotted.rpartition(".")[2]]
    return difflib.get_close_matches(dotted, moved or _KEYS, n=1, cutoff=0)[0]
