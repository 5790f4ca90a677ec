"""Makes a `Mission` of what a command was given: a file, and settings that override it."""

import contextlib
import difflib
import math
import os
import tomllib
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import msgspec

from hexswarm.errors import InputError
from hexswarm.formats import typed
from hexswarm.formats.files import read_text
from hexswarm.formats.mission import Mission, Section, ShapeSettings

_SECTIONS: dict[str, type[Section]] = {
    field.name: field.type
    for field in msgspec.structs.fields(Mission)
    if isinstance(field.type, type) and issubclass(field.type, Section)
}
_KEYS = [name for name in Mission.__struct_fields__ if name not in (*_SECTIONS, "given")] + [
    f"{name}.{key}" for name, section in _SECTIONS.items() for key in section.__struct_fields__
]
_POSITIONS = ("plan.launch", "area.at")
_TYPED: dict[str, Callable[[str], object]] = {
    "_m": typed.length_m,
    "_mps": typed.speed_mps,
    **dict.fromkeys(_POSITIONS, typed.position),
}
"""How to read a value, by the end of its key."""


def load_mission(
    source: Path | str | None, overrides: Mapping[str, object] | None = None
) -> Mission:
    """`source` is a mission file, or an area or plan to fly with the defaults.

    The keys of `overrides` are `section.key`.
    """
    if source is None:
        return mission_of(overrides or {})
    path = Path(source)
    if path.suffix.lower() == ".toml":
        settings = _read(path)
        mission_of(settings, str(path))  # so that the file is blamed for its own faults
    else:
        settings = {"area.file": str(path)}
    return mission_of({**settings, **(overrides or {})})


def mission_of(settings: Mapping[str, object], source: str = "settings") -> Mission:
    """The defaults, but for these `section.key` settings. An error names their `source`."""
    document: dict[str, Any] = {"given": list(settings)}
    for dotted, value in settings.items():
        if dotted not in _KEYS:
            raise InputError(f"{source}: unknown key {dotted}; the nearest is {_nearest(dotted)}")
        if dotted == "shapes" and isinstance(value, list):
            _check_shape_keys(value, source)
        if dotted in _POSITIONS:
            value = _position(value, f"{source}: {dotted}")
        if not _is_finite(value):
            raise InputError(f"{source}: {dotted}: must be a finite number")
        section, _, key = dotted.rpartition(".")
        (document.setdefault(section, {}) if section else document)[key] = value
    try:
        return msgspec.convert(document, Mission, str_keys=True)
    except msgspec.ValidationError as error:
        cause, _, place = str(error).partition(" - at `$.")
        if place == "area.at[0]`":
            cause += ": the latitude comes first, so are the two swapped?"
        if place == "name`":
            cause = "must be 1 to 40 of A-Z, a-z, 0-9, _ and -, since it is part of every topic"
        raise InputError(f"{source}: {place.rstrip('`')}: {cause}") from error


def parse_overrides(assignments: Iterable[str]) -> dict[str, object]:
    """Reads `SECTION.KEY=VALUE`. A value is as its flag takes it, or else TOML, or else text."""
    overrides: dict[str, object] = {}
    for assignment in assignments:
        key, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set {assignment}: expected SECTION.KEY=VALUE")
        overrides[key.strip()] = _value(key.strip(), value)
    return overrides


def _value(key: str, text: str) -> object:
    if key == "area.text" and not text.startswith(('"', "'")):  # though it may be a number
        return text
    for ending, read in _TYPED.items():
        if key.endswith(ending):
            with contextlib.suppress(ValueError):
                return read(text)
    for spelling in (text, f"[{text}]") if "," in text else (text,):  # a list needs no brackets
        with contextlib.suppress(ValueError, RecursionError):
            return tomllib.loads(f"value = {spelling}")["value"]
    return text


def _read(path: Path) -> dict[str, object]:
    document = _parse(read_text(path), path)
    version, known = document.get("version"), Mission().version
    if isinstance(version, int) and version != known:  # before its keys are called unknown
        raise InputError(
            f"{path}: is a mission of version {version}, and this hexswarm reads version {known}"
        )
    settings: dict[str, object] = {}
    for name, table in document.items():
        if name in _SECTIONS and not isinstance(table, dict):
            raise InputError(f"{path}: {name} must be one table, headed [{name}]")
        if name == "shapes":
            if not (isinstance(table, list) and all(isinstance(one, dict) for one in table)):
                raise InputError(f"{path}: each shape must be a table, headed [[shapes]]")
            settings[name] = [_with_files(path, one) for one in table]
        elif not isinstance(table, dict) or not (table or name in _SECTIONS):
            settings[name] = table
        else:
            settings |= {f"{name}.{k}": value for k, value in _with_files(path, table).items()}
    return settings


def _with_files(mission: Path, table: dict[str, Any]) -> dict[str, Any]:
    def names_a_file(key: str, value: object) -> bool:
        of_ground = key == "no_landing" and value not in ("holes", "none")
        return (key.endswith("file") or of_ground) and isinstance(value, str)

    return {k: _beside(mission, v) if names_a_file(k, v) else v for k, v in table.items()}


def _parse(text: str, path: Path) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except RecursionError as error:
        raise InputError(f"{path}: is nested too deeply") from error
    except ValueError as error:
        escape = any(sign in str(error) for sign in ("Unescaped", "hex value"))
        hint = "; write a Windows path in 'single quotes'" if escape else ""
        raise InputError(f"{path}: is not valid TOML: {error}{hint}") from error


def _beside(mission: Path, name: str) -> str:
    """A mission written on Windows finds its files elsewhere too."""
    return str(mission.parent / os.path.expanduser(name.replace("\\", "/")))  # noqa: PTH111


def _position(value: object, place: str) -> object:
    try:
        return typed.position(value) if isinstance(value, str) else value
    except ValueError as error:
        raise InputError(f"{place}: {error}") from error


def _is_finite(value: object) -> bool:
    pending = [value]
    while pending:
        item = pending.pop()
        if isinstance(item, list | tuple):
            pending += item
        elif isinstance(item, dict):
            pending += item.values()
        elif isinstance(item, float) and not math.isfinite(item):
            return False
    return True


def _check_shape_keys(shapes: list[object], source: str) -> None:
    known = ShapeSettings.__struct_fields__
    for number, shape in enumerate(shapes, start=1):
        for key in map(str, shape) if isinstance(shape, dict) else ():
            if key not in known:
                with_unit = [one for one in known if one.partition("_")[0] == key.lower()]
                elsewhere = [one for one in _KEYS if one.rpartition(".")[2] == key]
                alike = difflib.get_close_matches(key.lower(), known, n=1, cutoff=0)
                raise InputError(
                    f"{source}: unknown key {key} in shape {number} of [[shapes]]; "
                    f"the nearest is {(with_unit or elsewhere or alike)[0]}"
                )


def _nearest(dotted: str) -> str:
    """The known key most like this one. A missing unit or a wrong table counts as nearest."""
    with_unit = [key for key in _KEYS if key.rpartition("_")[0] == dotted.lower()]
    moved = [key for key in _KEYS if key.rpartition(".")[2] == dotted.rpartition(".")[2]]
    known = with_unit or moved or (_KEYS if "." in dotted else [*_KEYS, *_SECTIONS])
    return difflib.get_close_matches(dotted.lower(), known, n=1, cutoff=0)[0]
