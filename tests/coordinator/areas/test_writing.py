"""Text as outlines."""

import base64
import io
from pathlib import Path

import font_source_sans_pro
import numpy as np
import pytest
import shapely
from fontTools import subset
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from fontTools.ttLib import TTFont
from fontTools.ttLib.tables.TupleVariation import TupleVariation
from PIL import Image
from playwright.async_api import async_playwright

from console_rig import chromium
from hexswarm.errors import InputError
from hexswarm_coordinator.areas.writing.lettering import read_text
from support import system_font

OWN_FONT = font_source_sans_pro.font_files_ttf["SourceSansProSemibold"]
WORDS = [
    ("مرحبا", "DejaVuSans.ttf"),
    ("שָׁלוֹם", "DejaVuSans.ttf"),
    ("हिन्दी", "Lohit-Devanagari.ttf"),
    ("क्षत्रिय", "Lohit-Devanagari.ttf"),
    ("سنة (2027) AVA!", "DejaVuSans-Bold.ttf"),
    ("To (אב) 12, \u2067גד!\u2069 fi", "DejaVuSans-Bold.ttf"),
]
EM_PX = 400  # at 256 or less, Chromium fits the outlines to its pixels
WRITE = """async ([text, font, em]) => {
    document.fonts.clear();
    document.fonts.add(await new FontFace("given", `url(data:font/ttf;base64,${font})`).load());
    const canvas = document.body.appendChild(document.createElement("canvas"));
    [canvas.width, canvas.height] = [11 * em, 2 * em];
    const context = canvas.getContext("2d"), probe = document.createElement("bdi");
    probe.textContent = text;
    context.direction = getComputedStyle(document.body.appendChild(probe)).direction;
    Object.assign(context, {font: `${em}px given`, textAlign: "left"});
    context.textRendering = "geometricPrecision";
    context.fillText(text, em / 2, 1.4 * em);
    return canvas.toDataURL();
}"""


def encoded(font):
    return base64.b64encode(Path(font).read_bytes()).decode()


async def share_unlike_chromium(page, text, font):
    png = base64.b64decode(
        (await page.evaluate(WRITE, [text, encoded(font), EM_PX])).partition(",")[2]
    )
    alpha = Image.open(io.BytesIO(png)).getchannel("A")
    seen = np.pad(np.asarray(alpha.crop(alpha.getbbox())) > 127, 20)
    shape = read_text(text, font).as_area().shape
    rows, columns = np.indices(seen.shape)
    x = shape.centroid.x + (columns - columns[seen].mean()) / EM_PX
    y = shape.centroid.y - (rows - rows[seen].mean()) / EM_PX
    shapely.prepare(shape)
    ours = shapely.contains_xy(shape, x, y)
    outside = abs(shape.area * EM_PX**2 - ours.sum())
    return ((seen ^ ours).sum() + outside) / seen.sum()


async def test_words_are_set_as_chromium_sets_them():
    fonts, path = [system_font(name) for _, name in WORDS], chromium()
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        page = await browser.new_page()
        wrong = {
            text: await share_unlike_chromium(page, text, font)
            for (text, _), font in zip(WORDS, fonts, strict=True)
        }
        await browser.close()
    print({text: f"{share:.1%}" for text, share in wrong.items()})
    assert max(wrong.values()) < 0.05, wrong


def ink(text, font=None):
    return read_text(text, font and str(font)).as_area().shape


def font_of(path, rings, weights=None):
    """Its only letter is I. With `weights`, that is 100 units wider at the heaviest."""
    pen = TTGlyphPen(None)
    for first, *rest in rings:
        pen.moveTo(first)
        for point in rest:
            pen.lineTo(point)
        pen.closePath()
    builder = FontBuilder(1000)
    builder.setupGlyphOrder([".notdef", "I"])
    builder.setupCharacterMap({ord("I"): "I"})
    builder.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "I": pen.glyph()})
    builder.setupHorizontalMetrics({".notdef": (500, 0), "I": (500, 0)})
    builder.setupHorizontalHeader()
    builder.setupNameTable({"familyName": "Test"})
    if weights:
        builder.setupFvar([("wght", *weights, "Weight")], [])
        moves = [(0, 0), (0, 0), (100, 0), (100, 0)] + [(0, 0)] * 4
        builder.setupGvar({"I": [TupleVariation({"wght": (0, 1, 1)}, moves)]})
    builder.save(path)
    return path


def bar(left, right, low=0, high=1000):
    return [(left, low), (left, high), (right, high), (right, low)]


@pytest.mark.parametrize(
    ("weights", "width"),
    [((100, 100, 900), 0.0725), ((100, 200, 500), 0.11), ((100, 400, 900), 0.01)],
)
def test_a_variable_font_that_starts_light_is_set_semibold(tmp_path, weights, width):
    font = font_of(tmp_path / "a.ttf", [bar(0, 10)], weights)
    assert ink("I", font).area == pytest.approx(width, abs=0.001)


@pytest.mark.parametrize(
    ("rings", "area"),
    [
        ([bar(0, 300), bar(200, 400)], 0.4),
        ([bar(0, 300), bar(350, 400)[::-1]], 0.35),
        ([bar(0, 300), bar(100, 200, 100, 900)[::-1]], 0.22),
        ([[(0, 0), (400, 1000), (0, 1000), (400, 0)]], 0.2),
    ],
    ids=["overlap", "a stroke that runs the other way", "hole", "crossing itself"],
)
def test_ink_is_what_the_contours_wind_round(tmp_path, rings, area):
    assert ink("I", font_of(tmp_path / "a.ttf", rings)).area == pytest.approx(area)


@pytest.mark.parametrize("flavor", ["woff", "woff2"])
def test_a_web_font_is_read_and_a_damaged_one_is_named(tmp_path, flavor):
    font, cutter = TTFont(OWN_FONT), subset.Subsetter()
    cutter.populate(text="AV")
    cutter.subset(font)
    font.flavor = flavor
    font.save(path := tmp_path / "font")
    assert ink("AVA", path).hausdorff_distance(ink("AVA")) < 1e-4
    path.write_bytes(path.read_bytes()[:300])
    with pytest.raises(InputError, match="damaged web font"):
        ink("A", path)


@pytest.mark.parametrize("text", ["Ọ̀", "O\u0300\u0323", "Q\u0308"])
def test_an_accent_stands_above_its_letter(text):
    parts = ink(text).geoms
    letter, accent = max(parts, key=lambda p: p.area), max(parts, key=lambda p: p.bounds[3])
    assert accent.centroid.x == pytest.approx(letter.centroid.x, abs=0.15)
    assert accent.bounds[1] > letter.bounds[3]


@pytest.mark.parametrize("text", ["©\ufe0f", "\u200e©\u200d", "©\u00ad", "\ufeff©"])
def test_signs_that_only_steer_leave_no_mark(text):
    assert ink(text).hausdorff_distance(ink("©")) < 1e-4


def test_a_font_without_a_space_still_parts_words(tmp_path):
    left, _, right, _ = ink("I\tI", font_of(tmp_path / "a.ttf", [bar(0, 100)])).bounds
    assert right - left == pytest.approx(0.85)


def test_lines_are_centred_and_clear_of_each_other():
    upper, lower = (
        shapely.union_all([letter.placed for letter in line]).bounds
        for line in read_text("gypsy\\nÅ", None).lines
    )
    assert upper[1] - lower[3] == pytest.approx(0.24)
    assert upper[0] + upper[2] == pytest.approx(lower[0] + lower[2], abs=1e-9)


def test_what_cannot_be_drawn_is_named(tmp_path):
    with pytest.raises(InputError, match='no outline for "I"'):
        ink("I", font_of(tmp_path / "a.ttf", []))
    with pytest.raises(InputError, match=r'has no "\u0e31" \(U\+0E31 [A-Z -]*\): leave'):
        ink("A\u0e31")
    with pytest.raises(InputError, match="not valid UTF-8"):
        ink("A\udcfc")
    with pytest.raises(InputError, match="nothing that can be seen"):
        ink("\u200b")
