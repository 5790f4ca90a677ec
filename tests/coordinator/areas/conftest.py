import json

import pytest
import resvg_py

from hexswarm.errors import InputError
from hexswarm_coordinator.areas import read_area
from hexswarm_coordinator.areas.drawings import rendering, svg


@pytest.fixture
def read(tmp_path):
    """Saves bytes, text or JSON with an extension, and reads the file as an area."""

    def save_and_read(extension, content, **options):
        if not isinstance(content, str | bytes):
            content = json.dumps(content)
        path = tmp_path / f"area.{extension}"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_area(path, **options)

    return save_and_read


@pytest.fixture
def small_renderings(monkeypatch):
    """For tests that read an SVG very many times: coarse, and without a process each time."""
    monkeypatch.setattr(svg, "_PIXELS", 100**2)
    monkeypatch.setattr(svg, "_GLANCE_PIXELS", 60**2)
    monkeypatch.setattr(
        rendering, "_run", lambda text: resvg_py.svg_to_bytes(text.decode(), skip_system_fonts=True)
    )


@pytest.fixture
def refusal(read):
    """The message for a file that must be refused, which must name the file."""

    def message(extension, content, **options):
        with pytest.raises(InputError, match=rf"area\.{extension}: ") as caught:
            read(extension, content, **options)
        return str(caught.value)

    return message
