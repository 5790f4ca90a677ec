"""Parses XML within limits and without fetching anything."""

import html.entities
import re
from collections.abc import Iterator
from xml.etree.ElementTree import Element, ParseError
from xml.parsers.expat import ErrorString

from defusedxml import DefusedXmlException
from defusedxml.ElementTree import fromstring

from hexswarm_coordinator.areas.layer import MAX_NESTING, TOO_DEEP, OverLimit, Unreadable
from hexswarm_coordinator.areas.source import Source

MAX_ELEMENTS = 500_000

# The text is decoded by now, and editors leave blank lines above a declaration.
_DECLARATION = re.compile(r"\A(\s*)<\?xml\s[^>]*>")
_PLAIN_ENTITY = re.compile(r'<!ENTITY\s+(\w+)\s+"([^"&%<]{0,100})"\s*>')
_MOST_ENTITIES = 100
_ROOT_TAG = re.compile(r"<[A-Za-z][\w:.-]*(?P<attributes>[^<>]*)")
_PREFIX = re.compile(r"[<\s]([A-Za-z][\w.-]{0,30}):[A-Za-z]")
_AMPERSAND = re.compile(r"&(?!#\w+;|(?:amp|lt|gt|quot|apos);)(\w+;)?")


def parse_xml(source: Source) -> Element:
    text = _expand_plain_entities(_DECLARATION.sub(r"\1", source.text()))
    if text.count("<") - text.count("</") > MAX_ELEMENTS:
        raise OverLimit(f"has more elements than the limit of {MAX_ELEMENTS:,}")
    try:
        root = _parse_leniently(text)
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
        raise OverLimit(TOO_DEEP)
    return root


def all_of(element: Element, *tags: str) -> Iterator[Element]:
    return (each for each in element.iter() if tag_of(each) in tags)


def text_of(element: Element, tag: str) -> str:
    """That of the child with this tag, if there is one."""
    return next((child.text or "" for child in element if tag_of(child) == tag), "").strip()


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


def _parse_leniently(text: str) -> Element:
    try:
        return fromstring(text)
    except ParseError:
        if text.count("&") > MAX_ELEMENTS:
            raise
        return fromstring(_with_prefixes_bound(_AMPERSAND.sub(_escaped, text)))


def _escaped(ampersand: re.Match[str]) -> str:
    """Scripts write "R&D" and "&nbsp;" into names as they would into HTML."""
    known = html.entities.html5.get(ampersand[1] or "")
    return f"&#{ord(known[0])};" if known else f"&amp;{ampersand[1] or ''}"


def _with_prefixes_bound(text: str) -> str:
    """Google Earth does not mind a prefix such as `xsi:` that nothing declares."""
    root = _ROOT_TAG.search(text)
    if root is None:
        return text
    prefixes = sorted({match[1] for match in _PREFIX.finditer(text)} - {"xml", "xmlns"})
    unbound = [each for each in prefixes if f"xmlns:{each}" not in root["attributes"]]
    at = root.start("attributes")
    return text[:at] + "".join(f' xmlns:{each}="urn:{each}"' for each in unbound) + text[at:]
