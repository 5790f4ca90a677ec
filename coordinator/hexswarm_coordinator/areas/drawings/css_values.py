"""CSS values in the spellings that resvg knows.

It has no variables, new colours or units in transforms, and paints black where it is puzzled.
"""

import math
import re
from collections.abc import Iterator
from typing import Any, TypeAlias

import tinycss2
from tinycss2 import color4

Tokens: TypeAlias = list[Any]

PAINTS = ("fill", "stroke", "color", "stop-color", "flood-color", "background-color")

_KEYWORDS = {
    "currentcolor": "currentColor",
    **{word: word for word in ("none", "inherit", "context-fill", "context-stroke")},
}
_PLAIN_UNITS = {"px": 1, "deg": 1, "grad": 0.9, "rad": 180 / math.pi, "turn": 360}
_ONE_AXIS = {
    "translatex": "translate({} 0)",
    "translatey": "translate(0 {})",
    "scalex": "scale({} 1)",
    "scaley": "scale(1 {})",
    "skewx": "skewX({})",
    "skewy": "skewY({})",
    "rotatez": "rotate({})",
}
# A browser passes over any other value, where resvg goes back to the default.
_VALID = {
    "stroke-width": r"\+?[\d.].*|inherit",
    "stroke-linecap": "butt|round|square|inherit",
    "stroke-linejoin": "miter|miter-clip|round|bevel|inherit",
    "fill-rule": "nonzero|evenodd|inherit",
    "clip-rule": "nonzero|evenodd|inherit",
}
_MOST_CHARACTERS = 10_000
_MOST_FUNCTIONS = 100


def plain_value(name: str, tokens: Tokens, variables: dict[str, Tokens]) -> str | None:
    """None if a browser would pass over it."""
    text = _substituted(tokens, variables, iter(range(_MOST_FUNCTIONS, 0, -1)))
    if text is None:
        return "inherit" if name in PAINTS else None
    if name in PAINTS:
        return _paint(text)
    if name in _VALID:
        return text.lower() if re.fullmatch(_VALID[name], text.lower()) else None
    if name == "transform":
        return _transform(text)
    if name == "d":
        return text.removeprefix("path").strip("()\"' ")
    return re.sub(r"""url\(["'](#[^"']*)["']\)""", r"url(\1)", text) or None


def _substituted(tokens: Tokens, variables: dict[str, Tokens], left: Iterator[int]) -> str | None:
    """None if a variable has no value, or refers to itself, or to others without end."""
    pieces = []
    for token in tokens:
        if token.type != "function":
            pieces.append(token.serialize() if token.type != "error" else "")
            continue
        first, rest = _at_first_comma(token.arguments)
        inner, wrapping = token.arguments, f"{token.name}(%s)"
        if token.lower_name == "var":
            inner, wrapping = variables.get(tinycss2.serialize(first).strip(), rest), "%s"
        elif token.lower_name == "light-dark":
            inner, wrapping = first, "%s"
        text = _substituted(inner, variables, left) if inner and next(left, 0) else None
        if text is None or sum(map(len, pieces)) > _MOST_CHARACTERS:
            return None
        pieces.append(wrapping.replace("%s", text))
    return "".join(pieces).strip()


def _at_first_comma(tokens: Tokens) -> tuple[Tokens, Tokens]:
    at = next((index for index, token in enumerate(tokens) if token == ","), len(tokens))
    return tokens[:at], tokens[at + 1 :]


def _paint(text: str) -> str | None:
    if server := re.match(r"""url\(["']?([^"')]*)["']?\)(.*)""", text, re.IGNORECASE):
        return f"url({server[1]}) {_paint(server[2].strip()) or ''}".strip()
    text = text.partition("icc-color")[0].strip().lower()
    if text in _KEYWORDS:
        return _KEYWORDS[text]
    colour = color4.parse_color(text)
    if colour is None:
        return None
    if colour.space in ("srgb", "hsl", "hwb"):
        channels = colour.to("srgb").coordinates
    else:
        from coloraide import Color  # slow to load

        known = Color.match(text)
        if known is None:
            return None
        channels = known.color.convert("srgb").coords(nans=False)
    return "#" + bytes(round(255 * min(max(c, 0), 1)) for c in (*channels, colour.alpha)).hex()


def _transform(text: str) -> str | None:
    """In the attribute's spelling, which has no units."""
    steps = []
    for token in tinycss2.parse_component_value_list(text):
        if token.type != "function":
            continue
        values = [each for each in token.arguments if each.type not in ("whitespace", "literal")]
        units = [getattr(each, "lower_unit", "px") for each in values]
        if any(each.type not in ("number", "dimension") for each in values):
            return None
        if not set(units) <= _PLAIN_UNITS.keys():
            return None
        numbers = " ".join(
            str(v.value * _PLAIN_UNITS[u]) for v, u in zip(values, units, strict=True)
        )
        steps.append(
            _ONE_AXIS.get(token.lower_name, f"{token.lower_name}({{}})").replace("{}", numbers)
        )
    return " ".join(steps)
