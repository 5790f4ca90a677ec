"""Parses the XML under KML and SVG, within limits and without fetching anything."""

import re
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from hexswarm.formats.files import decode
from hexswarm_coordinator.areas.layer import MAX_NESTING, TOO_DEEP, Unreadable

MAX_ELEMENTS = 500_000

# The text is decoded by now, and editors leave blank lines above a declaration.
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")
_PLAIN_ENTITY = re.compile(r'<!ENTITY\s+(\w+)\s+"([^"&%<]{0,100})"\s*>')
_MOST_ENTITIES = 100


def parse_xml(data: bytes, source: str) -> Element:
    text = _expand_plain_entities(_DECLARATION.sub(r"\1", decode(data, source)))
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise Unreadable(f"has more elements than the limit of {MAX_ELEMENTS:,}")
    try:
        root = fromstring(text)
    except ParseError as error:
        line, column = error.position
        cause = ErrorString(error.code)
        raise Unreadable(f"line {line}, column {column + 1}: is not valid XML: {cause}") from error
    except DefusedXmlException as error:
        raise Unreadable("declares XML entities that are long, nested or external") from error
    level = [root]
    for _ in range(MAX_NESTING):
        level = [child for element in level for child in element]
    if level:
        raise Unreadable(TOO_DEEP)
    return root


def tag_of(element: Element) -> str:
    """Without its namespace, of which every version of a format has another."""
    return element.tag.rpartition("}")[2]


def _expand_plain_entities(text: str) -> str:
    """Illustrator abbreviates its namespaces with entities. The parser refuses any others."""
    values = dict(_PLAIN_ENTITY.findall(text))
    if not values or len(values) > _MOST_ENTITIES or text.count("&") > MAX_ELEMENTS:
        return text
    text = _PLAIN_ENTITY.sub("", text)
    return re.sub(r"&(\w+);", lambda match: values.get(match[1], match[0]), text)
