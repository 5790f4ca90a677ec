"""What is read from an SVG is what a browser shows. `SVG_SEEDS=300` tries more drawings."""

import base64
import io
import os

import numpy as np
import shapely
from PIL import Image
from playwright.async_api import async_playwright

from console_rig import chromium
from hexswarm_coordinator.areas.kinds import read_source
from hexswarm_coordinator.areas.source import Disk, Request, Source
from random_svg import SIDE, drawing

SEEDS = range(int(os.environ.get("SVG_SEEDS", "8")))
PIXELS = 500
DRAW = """async ([address, side]) => {
    const image = new Image(side, side), canvas = document.createElement("canvas");
    image.src = address;
    await image.decode();
    canvas.width = canvas.height = side;
    const context = canvas.getContext("2d");
    context.fillStyle = "white";
    context.fillRect(0, 0, side, side);
    context.drawImage(image, 0, 0, side, side);
    return canvas.toDataURL();
}"""


async def shown(page, svg):
    """The pixels that are more ink than paper."""
    address = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    png = base64.b64decode((await page.evaluate(DRAW, [address, PIXELS])).partition(",")[2])
    ink = 255 - np.asarray(Image.open(io.BytesIO(png)).convert("RGB")).min(axis=2)
    near = np.lib.stride_tricks.sliding_window_view(np.pad(ink, 1), (3, 3))
    return (ink > 24) & ((ink > near.max(axis=(2, 3)) / 2) | (near.min(axis=(2, 3)) > 24))


def traced(svg, folder):
    """The same pixels, from the shape in the page's own coordinates."""
    layer = read_source(Source(svg.encode(), "a.svg", Disk(folder / "a.svg"), Request()))
    shape = shapely.MultiPolygon([(rings[0], rings[1:]) for rings in layer.features[0].polygons])
    shapely.prepare(shape)
    middles = (np.arange(PIXELS) + 0.5) * SIDE / PIXELS
    return shapely.contains_xy(shape, middles[None, :], -middles[:, None])


async def test_random_drawings_are_read_as_chromium_shows_them(tmp_path):
    path, wrong = chromium(), {}
    async with async_playwright() as playwright:
        browser = await playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])
        page = await browser.new_page()
        for seed in SEEDS:
            seen = await shown(page, drawing(seed))
            wrong[seed] = (seen ^ traced(drawing(seed), tmp_path)).sum() / seen.sum()
        await browser.close()
    print(f"median {np.median(list(wrong.values())):.2%}, worst {max(wrong.values()):.2%}")
    assert not {seed: f"{share:.1%}" for seed, share in wrong.items() if share > 0.03}
