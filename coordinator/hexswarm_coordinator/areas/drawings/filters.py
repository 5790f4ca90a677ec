"""An SVG's filters. A logo's soft glows may take minutes to draw at full size."""

import copy
import re
from dataclasses import replace
from xml.etree.ElementTree import Element

from hexswarm_coordinator.areas.drawings.background import guess_background, named_background
from hexswarm_coordinator.areas.drawings.picture import contrast
from hexswarm_coordinator.areas.drawings.rendering import Page, View

_LINK = re.compile(r"url\(\s*['\"]?(#[^)'\"]+)")
_FEW_STEPS = 3
_TRIAL_PIXELS = 120**2
_UNCHANGED = 0.01
"""As a share of the shape."""
_STEP_PIXELS, _FEWEST_PIXELS = 6_000_000, 200**2
"""What all steps of all filters may go over in a few seconds."""


def affordable(page: Page, background: str | None) -> Page:
    """Without its filters if they only shade the shape. Or else with as few pixels as they need."""
    steps = _steps(page.root)
    if steps <= _FEW_STEPS:
        return page
    plain = replace(page, root=copy.deepcopy(page.root))
    for element in plain.root.iter():
        element.attrib.pop("filter", None)
    if page.size and _look_alike(page, plain, View(0, 0, *page.size), background):
        return plain
    return with_filters(page)


def with_filters(page: Page) -> Page:
    """For its colours, which they may well change."""
    steps = max(_steps(page.root), 1)
    return replace(page, most_pixels=max(_STEP_PIXELS // steps, _FEWEST_PIXELS))


def _look_alike(page: Page, plain: Page, view: View, background: str | None) -> bool:
    pictures = [each.render(view, _TRIAL_PIXELS) for each in (page, plain)]
    behind = guess_background(pictures[0]) if background is None else named_background(background)
    seen, seen_plain = (contrast(each, behind.colour) > behind.tolerance for each in pictures)
    return bool((seen ^ seen_plain).sum() < _UNCHANGED * seen.sum())


def _steps(root: Element) -> int:
    """Such as a blur or a blend. Those of a clone count again."""
    by_id = {f"#{each.get('id')}": each for each in reversed(list(root.iter()))}
    steps, pending = 0, [root]
    while pending:
        element = pending.pop()
        if (applied := element.get("filter", "none")) != "none":
            steps += sum(len(by_id[link]) for link in _LINK.findall(applied) if link in by_id) or 1
        pending += element
        if element.tag == "use" and element.get("href") in by_id:
            pending.append(by_id[element.attrib["href"]])
    return steps
