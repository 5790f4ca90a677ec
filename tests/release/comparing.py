"""Compares what a release gives with what today's code gives. Additions never count."""

import json

import msgspec


def as_json(value):
    return json.loads(msgspec.json.encode(value))


def lost_keys(released, today, place=""):
    """The keys of a JSON value, at any depth, that are gone or hold another kind of value."""
    if released is None or today is None:
        return []
    if _kind(released) != _kind(today):
        return [f"{place} was {_kind(released)}, and is {_kind(today)}"]
    if isinstance(released, list) and released and today:
        return lost_keys(released[0], today[0], f"{place}[]")
    if not isinstance(released, dict):
        return []
    lost = [f"{place}.{key} is gone" for key in released if key not in today]
    for key in released.keys() & today.keys():
        lost += lost_keys(released[key], today[key], f"{place}.{key}")
    return lost


def lost_values(released, today, place=""):
    """The values of a JSON value, at any depth, that are gone or changed."""
    if isinstance(released, dict) and isinstance(today, dict):
        pairs = [(key, value, today.get(key, "gone")) for key, value in released.items()]
    elif _kind(released) == _kind(today) == "list" and len(released) == len(today):
        pairs = zip(range(len(today)), released, today, strict=True)
    else:
        return [] if released == today else [f"{place} was {released}, and is {today}"]
    return [lost for key, old, new in pairs for lost in lost_values(old, new, f"{place}.{key}")]


def _kind(value):
    return "number" if type(value) in (int, float) else type(value).__name__
