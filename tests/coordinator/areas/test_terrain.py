"""Terrain files, as people download them."""

import gzip
import zipfile

import numpy as np
import pytest
import rasterio

from ground_cases import UTM, terrain_file
from hexswarm.errors import InputError
from hexswarm_coordinator.areas.terrain import read_terrain
from hexswarm_coordinator.geo import unflatten
from planning_cases import CENTRE

RING = unflatten(np.array([(-50.0, -50), (50, -50), (50, 50), (-50, 50), (-50, -50)]), CENTRE)
PLACES_M = np.array([(0.0, 0), (31, -17), (-44, 40)])
IN_FEET = "+proj=tmerc +lat_0=49 +lon_0=8 +ellps=WGS84 +units=us-ft"


def plane(east_m, north_m):
    return 300 + east_m / 5 - north_m / 10


def in_feet(east_m, north_m):
    return plane(east_m, north_m) / 0.3048


def small(path, heights=plane, **options):
    return terrain_file(path, heights, reach_m=120, **options)


def read(path, unit=None):
    return read_terrain(path, RING, unit).heights_m(unflatten(PLACES_M, CENTRE))


@pytest.mark.parametrize(
    ("name", "options"),
    [
        ("utm.tif", {}),
        ("degrees.tif", {"crs": "EPSG:4326", "pixel": 1e-4}),
        ("mercator.tif", {"crs": "EPSG:3857"}),
        ("northing_first.tif", {"crs": "EPSG:31467"}),
        ("grid.asc", {"driver": "AAIGrid"}),
        ("unit.tif", {"heights": in_feet, "unit": "ft"}),
        ("compound.tif", {"heights": in_feet, "crs": UTM + "+8228"}),
    ],
)
def test_every_kind_gives_the_same_ground(tmp_path, name, options):
    assert read(small(tmp_path / name, **options)) == pytest.approx(plane(*PLACES_M.T), abs=0.02)


def test_packed_files_and_tiles(tmp_path):
    small(tmp_path / "grid.asc", driver="AAIGrid")
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        for name in ("grid.asc", "grid.prj"):
            archive.write(tmp_path / name, f"tiles/{name}")
    assert read(tmp_path / "download.zip") == pytest.approx(plane(*PLACES_M.T), abs=0.02)

    # The first row of a tile is its northern edge, and its nodes lie on the whole degrees.
    columns = np.tile(np.arange(1201), (1201, 1))
    (tmp_path / "N48E008.hgt.gz").write_bytes(gzip.compress(columns.astype(">i2").tobytes(), 1))
    at = np.array([[8.4, 48.9999]])
    tile = read_terrain(tmp_path / "N48E008.hgt.gz", RING, None)
    assert tile.heights_m(at) == pytest.approx([480], abs=0.01)
    assert tile.pixels_m.size < 100
    (tmp_path / "N48E008.hgt.gz").rename(tmp_path / "hill.hgt.gz")
    with pytest.raises(InputError, match="only its name says where"):
        read(tmp_path / "hill.hgt.gz")


def test_a_map_in_feet_must_say_what_its_heights_are_in(tmp_path):
    path = small(tmp_path / "county.tif", in_feet, crs=IN_FEET, pixel=12)
    with pytest.raises(InputError, match=r"ground\.terrain_unit"):
        read(path)
    assert read(path, "ft") == pytest.approx(plane(*PLACES_M.T), abs=0.02)


@pytest.mark.parametrize(
    ("void", "nodata"), [(-9999, None), (-32768, -32768), (0, 0), (np.nan, None)]
)
def test_a_void_is_no_height(tmp_path, void, nodata):
    def holed(east_m, north_m):
        return np.where(np.hypot(east_m, north_m) < 6, void, plane(east_m, north_m))

    assert np.isnan(read(small(tmp_path / "void.tif", holed, nodata=nodata))).tolist() == [1, 0, 0]


def test_no_file_is_read_that_another_names(tmp_path):
    small(tmp_path / "real.tif")
    with rasterio.open(tmp_path / "real.tif") as real:
        (tmp_path / "link.tif").write_text(
            f'<VRTDataset rasterXSize="{real.width}" rasterYSize="{real.height}"><SRS>{UTM}</SRS>'
            f"<GeoTransform>{str(real.transform.to_gdal())[1:-1]}</GeoTransform>"
            '<VRTRasterBand dataType="Float32" band="1"><SimpleSource>'
            '<SourceFilename relativeToVRT="1">real.tif</SourceFilename>'
            "</SimpleSource></VRTRasterBand></VRTDataset>"
        )
    with pytest.raises(InputError, match="is not a GeoTIFF"):
        read(tmp_path / "link.tif")


def test_bad_files_are_named_with_their_fault(tmp_path):
    data = small(tmp_path / "whole.tif").read_bytes()
    (tmp_path / "cut.tif").write_bytes(data[: len(data) // 3])
    (tmp_path / "empty.zip").write_bytes(b"PK\5\6" + bytes(18))
    small(tmp_path / "bare.asc", driver="AAIGrid").with_suffix(".prj").unlink()
    small(tmp_path / "shaded.tif", count=3)
    for name, cause in [
        ("cut.tif", "is damaged"),
        ("empty.zip", "holds no terrain"),
        ("bare.asc", r"\.prj"),
        ("shaded.tif", "a picture"),
        ("missing.tif", "cannot be read"),
    ]:
        with pytest.raises(InputError, match=f"{name}: .*{cause}"):
            read(tmp_path / name)
    with pytest.raises(InputError, match=r"does not cover the flight: its middle is at 49\.0"):
        read_terrain(tmp_path / "whole.tif", RING + 0.1, None)
