"""A file leads to no other outside its folder or archive, and cannot ask for unbounded work."""

import contextlib
import select
import socket
import sqlite3

import numpy as np
import pyogrio
import pytest
import shapely
from PIL import Image

from area_samples import AREA_M2, FIELD, TEXTS, kml, svg, topology, zipped
from hexswarm.errors import InputError
from hexswarm_coordinator.areas import read_area
from hexswarm_coordinator.areas.drawings import css, rendering

SQUARE = '<rect width="200" height="200"/>'


@pytest.fixture
def folder(tmp_path):
    """It has a picture and a map. So has the folder above it, and links lead to those."""
    inner = tmp_path / "inner"
    inner.mkdir()
    for each in (tmp_path, inner):
        Image.new("L", (9, 9)).save(each / "linked.png")
        (each / "linked.kml").write_text(kml())
    for suffix in ("png", "kml"):
        (inner / f"shortcut.{suffix}").symlink_to(tmp_path / f"linked.{suffix}")
    return inner


@pytest.fixture
def address():
    """Of a server on this machine, which nobody may call."""
    with socket.create_server(("127.0.0.1", 0)) as server:
        yield f"http://127.0.0.1:{server.getsockname()[1]}"
        assert select.select([server], [], [], 0)[0] == []


def ways_out(folder, address, suffix):
    above = folder.parent / f"linked.{suffix}"
    return [f"../{above.name}", above, above.as_uri(), f"shortcut.{suffix}", f"{address}/a"]


def saved(path, content):
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def link_to(href):
    return f"<kml><NetworkLink><Link><href>{href}</href></Link></NetworkLink></kml>"


def test_a_drawing_shows_only_pictures_from_its_own_folder(folder, address, small_renderings):
    def with_pictures(hrefs):
        place = 'x="200" width="200" height="200"'
        body = "".join(f'<image href="{href}" {place}/>' for href in hrefs)
        return read_area(saved(folder / "a.svg", svg(SQUARE + body)))

    assert with_pictures(["linked.png"]).shape.area == pytest.approx(2 * 200**2, rel=0.01)
    inner = svg(f'<image href="{folder.parent}/linked.png" width="400" height="400"/>')
    saved(folder / "inner.svg", inner)
    outside = ways_out(folder, address, "png")
    area = with_pictures([*outside, "inner.svg"])
    assert area.shape.area == pytest.approx(200**2, rel=0.01)
    assert sum("is left out" in warning for warning in area.warnings) == len(outside)


def test_kml_follows_only_links_inside_its_folder_or_archive(folder, address):
    area = read_area(saved(folder / "a.kml", link_to("linked.kml")))
    assert area.area_m2 == pytest.approx(AREA_M2, rel=1e-4)
    refused = [*map(link_to, ways_out(folder, address, "kml"))]
    for content in (*refused, zipped({"doc.kml": link_to("linked.kml")})):
        with pytest.raises(InputError, match="only a link"):
            read_area(saved(folder / "a.kml", content))


def test_gdal_is_given_no_link(read, refusal, address):
    crs = {"type": "link", "properties": {"href": f"{address}/crs"}}
    assert "names no coordinate system" in refusal("json", topology(FIELD) | {"crs": crs})
    virtual = f"<OGRVRTDataSource><SrcDataSource>{address}</SrcDataSource></OGRVRTDataSource>"
    assert "its root is <OGRVRTDataSource>" in refusal("gpkg", virtual)


def test_a_geopackage_s_endless_view_is_not_run(tmp_path):
    path, shapes = tmp_path / "a.gpkg", shapely.to_wkb(np.array([shapely.Polygon(FIELD)]))
    pyogrio.raw.write(
        str(path), shapes, [], [], layer="a", crs="EPSG:4326", geometry_type="Polygon"
    )
    with contextlib.closing(sqlite3.connect(path)) as database:
        database.executescript(
            "ALTER TABLE a RENAME TO b; CREATE VIEW a AS WITH RECURSIVE n(fid) AS "
            "(SELECT 1 UNION ALL SELECT fid + 1 FROM n) SELECT n.fid, geom FROM n, b"
        )
    with pytest.raises(InputError, match=r"a\.gpkg"):
        read_area(path)


def test_shared_arcs_count_each_time(refusal):
    many = topology(FIELD * 200) | {"objects": {"a": {"type": "Polygon", "arcs": [[0] * 2000]}}}
    assert "limit of 1,000,000" in refusal("json", many)


def test_css_that_would_take_for_ever(read, refusal, monkeypatch, small_renderings):
    doubling = "".join(f"--a{n + 1}:var(--a{n}) var(--a{n});" for n in range(50))
    sheet = f"<style>rect{{--a0: ;{doubling}fill:var(--a50)}}</style>"
    assert read("svg", svg(sheet + SQUARE)).shape.area == pytest.approx(200**2, rel=0.01)
    monkeypatch.setattr(css, "MAX_SECONDS", 0.1)
    sheet = f"<style>a {'g ' * 25}rect{{fill:red}}</style>"
    assert "CSS that takes more" in refusal("svg", svg(sheet + "<g>" * 55 + SQUARE + "</g>" * 55))


def test_a_rendering_that_takes_too_long_is_stopped(refusal, monkeypatch):
    monkeypatch.setattr(rendering, "_PATIENCE_S", 0.5)
    noise = '<feTurbulence baseFrequency="0.1" numOctaves="99999"/>'
    slow = TEXTS["svg"].replace("<path", f'<filter id="f">{noise}</filter><path filter="url(#f)"')
    assert "remove its filters" in refusal("svg", slow)
