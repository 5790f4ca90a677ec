"""Works out an SVG's CSS as a browser on a light screen does. resvg has only simple selectors."""

import copy
import re
import time
from collections.abc import Iterator
from typing import Any, TypeAlias
from xml.etree.ElementTree import Element, SubElement

import cssselect2
import tinycss2

from hexswarm_coordinator.areas.drawings.css_values import PAINTS, Tokens, plain_value
from hexswarm_coordinator.areas.layer import MAX_NESTING, TOO_DEEP, OverLimit

MAX_SECONDS = 10.0
"""Of processor time. Selectors backtrack, so no count of them bounds it."""
MAX_CHARACTERS = 1_000_000
"""Of style sheets, and of declarations that differ."""

_Variables: TypeAlias = dict[str, Tokens]

_GEOMETRY = ("x", "y", "width", "height", "cx", "cy", "r", "rx", "ry", "d")
_SIZED_BY_CSS = ("svg", "rect", "circle", "ellipse", "path", "image")
_AS_ATTRIBUTES = (*PAINTS, "transform", "transform-box", "clip-path", "display", "overflow")
_LIGHT_SCREEN = re.compile(r"only|all|screen|and|\((prefers-color-scheme:light|color|min-.*)\)")
_HIDES_SEMICOLON = re.compile(r"/\*|data:")
_EMBEDDED_FONT = re.compile(r"base64,[\w+/=\s]*")


def apply_styles(root: Element) -> None:
    """Moves every rule onto the elements that it reaches, and empties the style sheets.

    A clone is styled apart from its original, so each `<use>` gets a copy of its own.
    """
    deadline_s = time.thread_time() + MAX_SECONDS

    class Watched(cssselect2.ElementWrapper):  # type: ignore[misc]
        """Every step of every selector looks at an element, so this is where to stop one."""

        def __getattribute__(self, name: str) -> Any:
            if time.thread_time() > deadline_s:
                raise OverLimit(f"has CSS that takes more than the limit of {MAX_SECONDS:g} s")
            return super().__getattribute__(name)

    _Cascade(root).style(Watched.from_xml_root(root), {})


class _Cascade:
    def __init__(self, root: Element) -> None:
        self._matcher = cssselect2.Matcher()
        self._parsed: dict[str, Tokens] = {}
        self._values: dict[object, str | None] = {}
        self._characters = self._clones = 0
        for sheet in root.iter("style"):
            if _holds(sheet.get("media", "")):
                text = self._counted("".join(sheet.itertext()))
                for selector, declarations in _rules(tinycss2.parse_stylesheet(text), 0):
                    self._matcher.add_selector(selector, declarations)
            sheet.clear()
        unstyled = list(copy.deepcopy(root).iter())
        self._originals = {f"#{each.get('id')}": each for each in reversed(unstyled)}

    def style(self, wrapper: Any, variables: _Variables) -> None:
        element = wrapper.etree_element
        rules = [rule for _, _, pseudo, rule in self._matcher.match(wrapper) if not pseudo]
        rules.append(self._inline(element.attrib.pop("style", "")))
        declarations = sorted((each for rule in rules for each in rule), key=lambda d: d.important)
        own = {each.name: each.value for each in declarations if each.name.startswith("--")}
        variables = variables | own if own else variables
        self._restyle(element, declarations, variables)
        for child in wrapper.iter_children():
            self.style(child, variables)
        if element.tag == "use" and element.get("href") in self._originals:
            self._clone(wrapper, variables)

    def _clone(self, wrapper: Any, variables: _Variables) -> None:
        use = wrapper.etree_element
        clone = copy.deepcopy(self._originals[use.attrib["href"]])
        parts = list(clone.iter())
        holder = SubElement(use, "g")
        holder.append(clone)
        self.style(next(wrapper.from_xml_root(holder).iter_children()), variables)
        for part in parts:
            part.attrib.pop("id", None)
        self._clones += 1
        name = f"hexswarm-clone-{self._clones}"
        use.set("href", f"#{name}")
        if clone.tag not in ("symbol", "svg"):
            clone.set("id", name)  # a clip path takes no group
            return
        # resvg misplaces a symbol that is clipped or turned, but not a viewport in a group.
        holder.set("id", name)
        clone.tag = "svg"
        clone.attrib |= {key: use.attrib.pop(key) for key in ("width", "height") if use.get(key)}

    def _inline(self, style: str) -> Tokens:
        """One by one, since editors repeat the same few on thousands of shapes."""
        pieces = [style] if _HIDES_SEMICOLON.search(style) else style.split(";")
        for piece in pieces:
            if piece not in self._parsed:
                self._parsed[piece] = _declarations(self._counted(piece))
        return [each for piece in pieces for each in self._parsed[piece]]

    def _restyle(self, element: Element, declarations: Tokens, variables: _Variables) -> None:
        """In order, so that the last value that makes sense wins."""
        own = {key: text for key, text in element.items() if key in PAINTS or "var(" in text}
        element.attrib = {key: text for key, text in element.items() if key not in own}
        presented = self._inline(";".join(f"{key}:{text}" for key, text in own.items()))
        style = {}
        for each in (*presented, *declarations):
            name = "background-color" if each.lower_name == "background" else each.lower_name
            known = {} if variables else self._values
            if each not in known:
                known[each] = plain_value(name, each.value, variables)
            text = known[each]
            if text is None or name.startswith("-"):
                continue
            is_size = name in _GEOMETRY and element.tag in _SIZED_BY_CSS
            if name in own or name in _AS_ATTRIBUTES or is_size:
                element.set(name, text)
            else:
                style[name] = text
        if style:
            element.set("style", ";".join(f"{name}:{text}" for name, text in style.items()))

    def _counted(self, css: str) -> str:
        css = _EMBEDDED_FONT.sub("", css)
        self._characters += len(css)
        if self._characters > MAX_CHARACTERS:
            raise OverLimit(f"has more CSS than the limit of {MAX_CHARACTERS:,} characters")
        return css


def _rules(rules: Tokens, depth: int) -> Iterator[tuple[Any, Tokens]]:
    if depth > MAX_NESTING:
        raise OverLimit(TOO_DEEP)
    for rule in rules:
        if rule.type == "qualified-rule":
            try:
                selectors = cssselect2.compile_selector_list(rule.prelude)
            except cssselect2.SelectorError:
                continue
            declarations = _declarations(rule.content)
            yield from ((selector, declarations) for selector in selectors)
        elif rule.type == "at-rule" and rule.content:
            kind, condition = rule.lower_at_keyword, tinycss2.serialize(rule.prelude).strip()
            supported = kind == "supports" and not condition.startswith("not")
            if kind == "layer" or supported or (kind == "media" and _holds(condition)):
                yield from _rules(tinycss2.parse_rule_list(rule.content, True, True), depth + 1)


def _holds(media: str) -> bool:
    for query in media.lower().split(","):
        terms = [term.replace(" ", "") for term in re.findall(r"\([^)]*\)|[\w-]+", query)]
        negated = terms[:1] == ["not"]
        if all(map(_LIGHT_SCREEN.fullmatch, terms[negated:])) != negated:
            return True
    return False


def _declarations(source: str | Tokens) -> Tokens:
    parsed = tinycss2.parse_blocks_contents(source, True, True)
    return [each for each in parsed if each.type == "declaration"]
