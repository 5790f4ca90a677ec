"""Numbers and coordinates as people type and paste them. Errors are `ValueError`s in words."""

import contextlib
import math
import re
import unicodedata
from collections.abc import Mapping
from typing import Literal, NamedTuple, TypeAlias
from urllib.parse import unquote_plus

Axis: TypeAlias = Literal["lat", "lon"]

_METRES = {"m": 1.0, "metres": 1.0, "meters": 1.0, "cm": 0.01, "km": 1000.0, "ft": 0.3048}
_METRES_A_SECOND = {"m/s": 1.0, "mps": 1.0, "km/h": 1 / 3.6, "kph": 1 / 3.6, "mph": 0.44704}

# What word processors, web pages and other keyboards make of each sign.
_LOOKALIKES = {
    "-": "\u2212\u2010\u2011\u2012\u2013\u2014",
    "°": "\u00ba\u02da",
    "'": "\u2032\u2018\u2019\u00b4`",
    '"': "\u2033\u201c\u201d",
    "": "\u200b\u200e\u200f\u202a\u202c\ufeff",
}
_PLAIN = str.maketrans({odd: plain for plain, odds in _LOOKALIKES.items() for odd in odds})

_QUANTITY = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)) ?([a-z/]*)")
_THOUSANDS = re.compile(r"[1-9]\d{0,2}([, ']\d{3})+")
_ANGLE = re.compile(
    r"""(?P<before>[NSEW])?\ ?(?P<sign>[-+])?
    (?P<degrees>{number})
    (?: (?:\ ?(?:°|DEG|D|:)\ ?|[ -]) (?P<minutes>{number})
        (?: (?:\ ?[':]\ ?|[ -]) (?P<seconds>{number}) (?:\ ?(?:"|''))?
          | \ ?M\ ? (?P<spelled_seconds>{number}) S
          | \ ?['M] )?
      | \ ?(?:°|DEG) )?
    \ ?(?P<after>[NSEW])?""".format(number=r"(?:\d+(?:[.,]\d*)?|\.\d+)"),
    re.VERBOSE,
)
_LABELLED = re.compile(r"""["']?\b(LAT|LON|LNG)[A-Z]*["']? ?[:=]? ?""")
# The pin of a link, before the middle of its view.
_IN_LINKS = tuple(
    re.compile(pattern.replace("%", r"(-?\d+(?:\.\d+)?)"))
    for pattern in (
        r"!3d%!4d%",
        r"mlat=%&mlon=%",
        r"(?:[?&](?:q|query|ll|coordinate|destination|cp)=|^geo:|/search/|/place/)%[,~] ?%",
        r"@%,%",
        r"#map=[\d.]+/%/%",
    )
)
_LONGEST_PAIR = 120


class Angle(NamedTuple):
    degrees: float
    axis: Axis | None
    """Known if it was written with N, S, E or W."""
    parts: int
    """From 1 for degrees alone to 3 with minutes and seconds."""


def length_m(text: str) -> float:
    return _quantity(text, _METRES)


def speed_mps(text: str) -> float:
    return _quantity(text, _METRES_A_SECOND)


def count(text: str) -> int:
    plain = _tidied(text)
    try:
        return int(re.sub(r"\D", "", plain) if _THOUSANDS.fullmatch(plain) else plain)
    except ValueError:
        raise ValueError(f"expected a whole number, got {text!r}") from None


def angle(text: str) -> Angle | None:
    """A latitude or a longitude, in degrees or with minutes and seconds. None for other text."""
    with contextlib.suppress(ValueError):
        return Angle(float(text), None, 1) if math.isfinite(float(text)) else None
    match = _ANGLE.fullmatch(_tidied(text).upper())
    if match is None or (match["before"] and match["after"]):
        return None
    written = match.group("degrees", "minutes", "seconds", "spelled_seconds")
    parts = [float(part.replace(",", ".")) for part in written if part]
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]):
        return None
    letter = match["before"] or match["after"]
    if match["sign"] == "-" and letter in ("N", "E"):
        return None
    size = sum(part / 60**index for index, part in enumerate(parts))
    axis: Axis | None = None if letter is None else "lat" if letter in "NS" else "lon"
    return Angle(-size if match["sign"] == "-" or letter in ("S", "W") else size, axis, len(parts))


def position(text: str) -> tuple[float, float]:
    """Two numbers in their order, but the latitude first wherever the text tells which it is."""
    if re.match(r"\s*(https?://|geo:|www\.)", text):
        return _from_link(unquote_plus(text.strip()))
    plain = _tidied(text).upper().strip("()[]{}<> ")
    readings = _readings(_LABELLED.sub("", plain)) if len(plain) <= _LONGEST_PAIR else set()
    if len(readings) != 1:
        raise ValueError(
            f"expected a latitude and a longitude, such as 47.398,8.546 or "
            f"47°23'53\"N 8°32'46\"E, got {text!r}"
        )
    first, second = readings.pop()
    labels = _LABELLED.findall(plain)
    backwards = first.axis == "lon" or (len(labels) == 2 and labels[1] == "LAT")
    return (second.degrees, first.degrees) if backwards else (first.degrees, second.degrees)


def _tidied(text: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", text.translate(_PLAIN)).split())


def _quantity(text: str, units: Mapping[str, float]) -> float:
    with contextlib.suppress(ValueError):
        return float(text)
    match = _QUANTITY.fullmatch(_tidied(text).lower())
    if match is None or (match[2] and match[2] not in units):
        raise ValueError(f"expected a number, alone or with one of {', '.join(units)}: {text!r}")
    number = match[1].replace(",", ".")
    if _THOUSANDS.fullmatch(match[1]):
        raise ValueError(f"{text!r} is {number} or {number.replace('.', '')}: write one of those")
    return float(number) * units.get(match[2], 1.0)


def _readings(text: str) -> set[tuple[Angle, Angle]]:
    """Every way to cut the text into two angles. Spaces and commas occur inside them too."""
    pairs = set()
    for cut in re.finditer(r""" ?[,;/|] ?| |(?<=[NSEW"'°])|(?=[NSEW])""", text):
        first, second = angle(text[: cut.start()]), angle(text[cut.end() :])
        if first and second and {first.axis, second.axis} in ({None}, {"lat", "lon"}):
            pairs.add((first, second))
    alike = {(first, second) for first, second in pairs if first.parts == second.parts}
    return alike or {pair for pair in pairs if pair[0].axis or text.count("°") == 2}


def _from_link(link: str) -> tuple[float, float]:
    for pattern in _IN_LINKS:
        if match := pattern.search(link):
            return float(match[1]), float(match[2])
    raise ValueError("this link holds no coordinates: open it, and copy them from the map")
