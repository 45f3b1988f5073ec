"""Whichever answer of a server is spoilt, a remote raster gives its own values or an error."""

import itertools
import logging
import shutil

import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
from affine import Affine

import geowind
from geowind.core.entries import Entry
from geowind.covariates.landscape import Sources
from geowind.rasters.lattice import Window
from geowind.rasters.raster import open_raster

from remote import catalog
from world import FLAT, covariates_xy, flat_raster, write_raster, write_study

pytest_plugins = ["remote"]

FAULTS = ["drop", "cut", ("cut", 300), "page", 403, 404, 503]
SIZE = 1200
# Small blocks make the index too long to come with the header.
LAYOUTS = {
    "tiled": {"driver": "GTiff", "tiled": True, "blockxsize": 16, "blockysize": 16, "compress": "deflate"},
    "striped": {"driver": "GTiff"},
    "cog": {"driver": "COG", "blocksize": 128},
}
# GDAL remembers addresses, so each read that should start afresh gets its own.
_folders = itertools.count()


@pytest.fixture(autouse=True)
def _nothing_kept(monkeypatch):
    """Every read here must reach the server."""
    monkeypatch.setenv("GEOWIND_CACHE_GB", "0")


@pytest.fixture(scope="module")
def rasters(tmp_path_factory):
    """One tile in a folder for each layout. It has a scale and a nodata value, which a cut header would lose."""
    root = tmp_path_factory.mktemp("layouts")
    values = np.random.default_rng(0).integers(100, 900, (SIZE, SIZE)).astype("int16")
    values[:20, :20] = -999
    transform = Affine(1 / SIZE, 0, -74, 0, -1 / SIZE, 46)
    with rasterio.open(root / "all.tif", "w", "GTiff", SIZE, SIZE, 1, "EPSG:4326", transform, "int16", -999) as file:
        file.scales = [0.5]
        file.write(values, 1)
    for layout, options in LAYOUTS.items():
        (root / layout).mkdir()
        rasterio.shutil.copy(root / "all.tif", root / layout / "N45_W074.tif", **options)
    return root


def publish(server, folder):
    """A new address for a folder."""
    name = f"copy{next(_folders)}"
    (server.folder / name).symlink_to(folder)
    return f"{server.url}/{name}"


def read_windows(root):
    """Two corners of the file, and one of its overview if it has any."""
    uri = f"{root}/N45_W074.tif"
    raster = open_raster(Entry(uri=uri, overviews=True), uri)
    corner = Window(0, 0, 30, 30)
    return [raster.read(corner), raster.read(Window(1150, 1150, 30, 30)), raster.overview(400).read(corner)]


def assert_survives_each_fault(server, folder, read, expected, faults=FAULTS):
    """Spoil each answer of a read in turn. That read and the next one must both be right."""
    np.testing.assert_array_equal(read(publish(server, folder)), expected)
    answers = len(server.requests)
    assert answers > 2
    for position, fault in itertools.product(range(answers), faults):
        root = publish(server, folder)
        server.faults[:] = [None] * position + [fault]
        np.testing.assert_array_equal(read(root), expected, f"{fault} at answer {position}")
        server.faults.clear()
        np.testing.assert_array_equal(read(root), expected, f"after {fault} at answer {position}")


@pytest.mark.parametrize("layout", LAYOUTS)
def test_no_spoilt_answer_changes_a_window(server, rasters, layout):
    assert_survives_each_fault(server, rasters / layout, read_windows, read_windows(rasters / layout))


def test_faults_are_noticed_when_logging_is_off(server, rasters):
    logging.disable()
    try:
        assert_survives_each_fault(server, rasters / "tiled", read_windows, read_windows(rasters / "tiled"), ["cut"])
    finally:
        logging.disable(logging.NOTSET)


def test_no_spoilt_answer_turns_a_tile_into_fill(server, rasters, tmp_path):
    def read(root):
        dem = {"uri": f"{root}/{{lat}}_{{lon}}.tif", "tile_degrees": 1, "finest_cell": 20, "fill": 0}
        study = write_study(tmp_path, elevation=dem, grid={"crs": "EPSG:3979", "resolution": 100})
        return geowind.covariates_at(study, pd.DataFrame({"lon": [-73.5], "lat": [45.1]}), ["elevation"])["elevation"]

    expected = read(rasters / "tiled")
    assert expected[0] > 50
    assert_survives_each_fault(server, rasters / "tiled", read, expected, ["drop", "cut", 404])


def test_no_spoilt_answer_reaches_a_fetched_file(server, tmp_path):
    def read(root):
        catalog(dem={"uri": f"{root}/strip.tif", "fetch": "raster"})
        shutil.rmtree(tmp_path / "got", ignore_errors=True)
        (path,) = geowind.fetch("dem", "got", bounds=(-74, 41.1, -73.99, 41.15))
        with rasterio.open(path) as piece:
            return piece.read(1)

    values = np.random.default_rng(0).integers(100, 900, (49 * 1024, 16)).astype("int16")
    (tmp_path / "source").mkdir()
    transform = Affine(1e-4, 0, -74, 0, -1e-4, 46.1)
    blocks = {"tiled": True, "blockxsize": 16, "blockysize": 16}
    write_raster(tmp_path / "source/strip.tif", values, transform, nodata=-999, compress="deflate", **blocks)
    assert_survives_each_fault(server, tmp_path / "source", read, values[-1024:], ["drop", "cut"])


@pytest.mark.parametrize("fault", ["drop", ("cut", 300), "cut", "page", 403, 404])
def test_a_lasting_fault_is_an_error_and_is_forgotten_once_it_has_passed(server, rasters, fault):
    root = publish(server, rasters / "tiled")
    server.broken[f"{root.removeprefix(server.url)}/N45_W074.tif"] = fault
    with pytest.raises(geowind.GeowindError, match=r"N45_W074\.tif: cannot be read as a raster .* the connection"):
        read_windows(root)
    server.broken.clear()
    np.testing.assert_array_equal(read_windows(root), read_windows(rasters / "tiled"))


def test_a_redirect_is_followed_through_faults(server, rasters):
    def read(root):
        path = root.removeprefix(server.url)
        server.redirects[f"/moved{path}/N45_W074.tif"] = f"{path}/N45_W074.tif"
        return read_windows(f"{server.url}/moved{path}")

    assert_survives_each_fault(server, rasters / "cog", read, read_windows(rasters / "cog"), ["drop", "cut"])


def test_a_vrt_is_never_blank_for_want_of_its_file(server, rasters, tmp_path):
    """GDAL reports a file that does not open the first time only, and leaves its cells blank after that."""
    for name in ("sound", "broken"):
        original = shutil.copy(rasters / "all.tif", tmp_path / f"{name}.tif")
        rasterio.shutil.copy(original, tmp_path / f"{name}.vrt", driver="VRT")
    (tmp_path / "broken.tif").unlink()
    window = Window(100, 100, 30, 30)
    sound = open_raster(Entry(uri="sound.vrt"), "sound.vrt")  # while any VRT is open, GDAL remembers
    assert np.isfinite(sound.read(window)).all()
    broken = open_raster(Entry(uri="broken.vrt"), "broken.vrt")
    for _ in range(20):
        with pytest.raises(geowind.GeowindError, match=r"broken\.vrt: cannot be read as a raster"):
            broken.read(window)


def test_a_packed_remote_raster_is_unpacked_at_every_scale_and_outdates_earlier_results(server, tmp_path):
    plain = flat_raster(tmp_path / "plain.tif", lambda x, y: 700 + 0 * x, cell=30, size=1024, dtype="int16")
    with rasterio.open(plain, "r+") as file:
        file.scales = [0.01]
    rasterio.shutil.copy(plain, server.folder / "atlas.tif", driver="COG", blocksize=128)
    atlas = {"atlas": f"{server.url}/atlas.tif"}
    study = write_study(tmp_path, elevation="plain.tif", extra_covariates=atlas, grid={"crs": FLAT, "resolution": 100})
    names = ["atlas", "atlas_10000m"]
    np.testing.assert_allclose(covariates_xy(study, names, 0, 0)[names], 7, rtol=1e-5)
    assert Sources(FLAT, geowind.load_study(study).rasters()).corrections() == {"atlas": ["overviews"]}


def test_a_remote_cog_is_read_by_window_and_overview(server, tmp_path):
    noise = np.random.default_rng(0).normal(0, 1, (4096, 4096))
    flat_raster(tmp_path / "plain.tif", lambda x, y: 900 + x / 200 + noise, cell=30, size=4096)
    rasterio.shutil.copy(
        tmp_path / "plain.tif",
        server.folder / "dem.tif",
        driver="COG",
        compress="none",
        blocksize=256,
        resampling="average",
    )
    names = ["slope_100m", "elevation_100000m"]
    grid = {"crs": FLAT, "resolution": 100}
    local = covariates_xy(write_study(tmp_path, elevation="plain.tif", grid=grid), names, 4000, 4000)
    remote = covariates_xy(write_study(tmp_path, elevation=f"{server.url}/dem.tif", grid=grid), names, 4000, 4000)
    np.testing.assert_allclose(remote[names], local[names], rtol=1e-4)
    assert server.sent < 0.1 * (server.folder / "dem.tif").stat().st_size
