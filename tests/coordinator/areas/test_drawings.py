"""The formats without units."""

import io
import math

import pytest
import shapely
from PIL import Image, ImageDraw

from area_samples import AREA_M2, FIELD_M, POND_M, TEXTS, holes, svg, wkt
from hexswarm_coordinator.areas.drawings.background import guess_background
from hexswarm_coordinator.areas.drawings.tracing import trace

FIELD = shapely.Polygon(FIELD_M, [POND_M])
OUTER, SAME_WAY, OTHER_WAY = "M0 0h100v100h-100z", "M20 20h50v50h-50z", "M20 20v50h50v-50z"
SQUARE = '<rect width="10" height="10"/>'


def picture(mode, paper, ink, kind="PNG", scale=1, hole=None):
    image = Image.new(mode, (240 * scale, 140 * scale), paper)
    for corners, colour in [((20, 20, 220, 120), ink), ((150, 30, 190, 70), hole or paper)]:
        box = [each * scale for each in corners]
        image.paste(Image.new(mode, image.crop(box).size, colour), box)
    return saved(image, kind)


def saved(image, kind="PNG"):
    content = io.BytesIO()
    image.save(content, kind)
    return content.getvalue()


@pytest.mark.parametrize(
    ("extension", "content"),
    [
        ("svg", TEXTS["svg"]),
        ("wkt", wkt(*([(3 * x + 900, 3 * y) for x, y in ring] for ring in (FIELD_M, POND_M)))),
        ("png", picture("RGB", "white", "black")),
        ("png", picture("RGB", "white", "yellow")),
        ("png", picture("L", "white", "black", scale=10)),
        ("png", picture("L", "black", "white")),
        ("png", picture("I;16", 60_000, 9_000)),
        ("png", picture("RGBA", (0, 0, 0, 0), "black")),
        ("png", picture("RGBA", (0, 0, 0, 0), "white")),
        ("png", picture("RGBA", (0, 0, 0, 0), "navy", hole="white")),
        ("png", picture("RGB", "navy", "crimson")),
        ("jpg", picture("RGB", "white", "teal", "JPEG", scale=4)),
        ("webp", picture("RGB", "black", "gold", "WEBP", scale=4)),
        ("bmp", picture("1", 1, 0, "BMP")),
    ],
    ids=lambda value: value if len(value) == 3 else "",
)
def test_a_drawing_is_centred_and_sized_with_y_up(read, extension, content):
    area = read(extension, content, width_m=200)
    assert (area.sized, area.centre, area.area_m2, holes(area)) == (True, None, None, 1)
    assert area.shape.symmetric_difference(FIELD).area < 0.002 * AREA_M2


def test_a_drawing_has_no_size_and_no_place_until_it_is_given_them(read):
    bare = read("svg", TEXTS["svg"])
    assert (bare.sized, bare.centre, bare.area_m2) == (False, None, None)
    placed = read("svg", TEXTS["svg"], at=(47.1, 8.5))
    assert (placed.sized, placed.centre, placed.area_m2) == (False, (8.5, 47.1), None)
    assert placed.shape.bounds == pytest.approx((-100, -50, 100, 50), abs=0.05)
    sized = read("svg", TEXTS["svg"], at=(47.1, 8.5), width_m=400)
    assert sized.area_m2 == pytest.approx(4 * AREA_M2, rel=1e-3)


@pytest.mark.parametrize(
    ("body", "size", "hole_count"),
    [
        (f'<path d="{OUTER} {SAME_WAY}"/>', 10_000, 0),
        (f'<path d="{OUTER} {OTHER_WAY}"/>', 7500, 1),
        (f'<path d="{OUTER} {SAME_WAY}" fill-rule="evenodd"/>', 7500, 1),
        (f'<g style="fill-rule: evenodd"><path d="{OUTER} {SAME_WAY}"/></g>', 7500, 1),
        (
            f'<path class="a" d="{OUTER} {SAME_WAY}"/><style>.a{{fill-rule:evenodd}}</style>',
            7500,
            1,
        ),
        ('<path d="M0 0H30V30H10V10H40V40H0z"/>', 1500, 0),
        ('<path d="M0 0H30V30H10V10H40V40H0z" fill-rule="evenodd"/>', 1100, 1),
        ('<path d="M0 0a50 50 0 1 0 100 0a50 50 0 1 0-100 0"/>', 2500 * math.pi, 0),
        ('<g transform="skewX(40) scale(2 1)"><circle r="10"/></g>', 200 * math.pi, 0),
        ('<path d="M0 0Q50 100 100 0z"/>', 100 * 50 * 2 / 3, 0),
        ('<rect width="100" height="50" rx="10" transform="rotate(30)"/>', 4600 + 100 * math.pi, 0),
        ('<polygon points="0,0 100,0 0,100"/><path d="M0-9h90" stroke="red"/>', 5090, 0),
        (f'<rect width="100%" height="100%" fill="#fff"/>{SQUARE}', 100, 0),
        (f'<path d="{OUTER}"/><path d="{SAME_WAY}" fill="white"/>', 7500, 1),
        (f'<path d="{OUTER}" fill="white"/>', 10_000, 0),
        (f'<path d="{OUTER}" fill="#eee"/>{SQUARE}', 10_000, 0),
        (f'<path d="{OUTER}" fill="none" stroke="red"/>', 10_000, 0),
        (f'<path d="{OUTER}" fill="none" stroke="red" stroke-width="20"/>', 8000, 1),
        ('<g stroke="red" stroke-width="9"><path d="M0 0h99" style="stroke-width:a"/></g>', 891, 0),
        (f'<g display="none"><path d="{OUTER}"/></g>{SQUARE}', 100, 0),
        (f'<marker><path d="{OUTER}"/></marker><defs><circle r="90"/></defs>{SQUARE}', 100, 0),
        (f'<symbol id="s">{SQUARE}</symbol><use href="#s" x="20"/><use href="#s" x="40"/>', 200, 0),
    ],
)
def test_svg_reads_as_it_is_painted(read, body, size, hole_count):
    area = read("svg", svg(body, "-60 -60 200 200"))
    assert area.shape.area == pytest.approx(size, rel=3e-3)
    assert holes(area) == hole_count


def test_svg_transforms_nest(read):
    body = '<g transform="rotate(90)"><path transform="scale(2 1)" d="M0 0h20v10z"/></g>'
    expected = shapely.Polygon([(5, 20), (5, -20), (-5, -20)])
    assert read("svg", svg(body, "-20 0 40 50")).shape.hausdorff_distance(expected) < 0.1


def test_svg_shapes_are_picked_by_id(read):
    body = f'<path id="big" d="{OUTER}"/><path id="small" d="{SAME_WAY}"/>'
    assert read("svg", svg(body), feature="small").shape.area == pytest.approx(2500, rel=1e-3)
    assert read("svg", svg(body), cut="small").shape.area == pytest.approx(7500, rel=1e-3)


def test_svg_with_illustrator_s_entities(read):
    head = '<!DOCTYPE svg [<!ENTITY ns_svg "http://www.w3.org/2000/svg">]>'
    area = read("svg", f'{head}<svg xmlns="&ns_svg;">{SQUARE}</svg>')
    assert area.shape.area == pytest.approx(100, rel=1e-3)


def test_a_guessed_background_is_said_and_can_be_overruled(read):
    dark = picture("RGB", "navy", "white")
    assert "taken to be #000080" in read("png", dark).warnings[0]
    frame = read("png", dark, background="white")
    assert (frame.shape.area, frame.warnings) == (pytest.approx(240 * 140 - AREA_M2, rel=1e-3), ())
    assert holes(read("png", dark, background="none")) == 0


def test_a_picture_in_memory_is_traced_in_its_pixels():
    image = Image.new("RGBA", (40, 30))
    image.paste("black", (10, 5, 30, 10))
    assert trace(image, guess_background(image)).bounds == pytest.approx((10, 20, 30, 25), abs=0.01)


def test_what_may_not_be_read_as_it_was_meant_is_said(read, small_renderings):
    assert "off the page" in read("svg", svg('<circle r="90"/>')).warnings[0]
    assert "cut short" in read("svg", svg('<path d="M0 0h90v90?h-90z"/>')).warnings[0]
    assert "convert it to paths" in read("svg", svg(f"<text>HELLO</text>{SQUARE}")).warnings[0]
    assert "SRID=4326" in read("wkt", "POLYGON((8.5 47.1,8.51 47.1,8.5 47.11))").warnings[0]


def test_a_silhouette_may_touch_the_picture_s_edge(read):
    image = Image.new("L", (200, 200), "white")
    ImageDraw.Draw(image).ellipse((0, 0, 199, 199), fill="black")
    assert read("png", saved(image)).shape.area == pytest.approx(math.pi * 100**2, rel=0.01)


def test_pictures_without_a_silhouette(refusal):
    assert "all one shade" in refusal("png", saved(Image.new("L", (9, 9), "black")))
    assert "wholly transparent" in refusal("png", saved(Image.new("RGBA", (9, 9))))
    assert "damaged" in refusal("png", picture("L", "white", "black")[:-80])
    assert "limit of 50,000,000" in refusal("png", saved(Image.new("1", (8000, 8000))))
    assert "is it a photo" in refusal("png", saved(Image.effect_noise((600, 600), 80)))


def test_several_wkt_geometries_are_features(read):
    text = "POLYGON Z ((0 0 1, 4 0 1, 0 4 1, 0 0 1))\nPOINT (1 1);\npolygon((9 0, 11 0, 9 2))"
    assert read("wkt", text).shape.area == 10
    assert read("wkt", text, feature="2").shape.area == 2


def glowing(clip):
    """A diamond under a dozen blurs, as design programs export a logo."""
    region = 'x="0" y="10" width="50" height="30" filterUnits="userSpaceOnUse"'
    glows = "".join(
        f'<circle cx="{14 + 2 * n}" cy="25" r="9" fill="#f90" filter="url(#blur)"/>'
        for n in range(12)
    )
    return (
        '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 50 50">'
        f'<filter id="blur" {region}><feFlood flood-opacity="0" result="n"/>'
        '<feBlend in="SourceGraphic" in2="n"/><feGaussianBlur stdDeviation="2"/></filter>'
        '<path id="diamond" d="M25 10 40 25 25 40 10 25z" fill="#a02060"/>'
        f'<clipPath id="clip"><use href="#diamond"/></clipPath>'
        f'<g clip-path="{clip}">{glows}</g></svg>'
    )


def test_glows_inside_a_shape_cost_it_no_detail(read):
    area = read("svg", glowing("url(#clip)"), width_m=100)
    assert (area.shape.area, area.warnings) == (pytest.approx(5000, rel=0.005), ())


def test_glows_that_are_the_shape_are_drawn_coarsely_with_a_warning(read):
    area = read("svg", glowing("none"))
    left, _, right, _ = area.shape.bounds
    assert right - left > 41  # the circles alone span 40
    assert "about 408 pixels a side" in area.warnings[0]
