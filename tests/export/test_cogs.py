"""Our own COG writer, read back by GDAL."""

import shutil
import subprocess
import sys
import threading
import warnings
import zlib
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import rasterio
from rio_cogeo.cogeo import cog_validate

from geowind.core import drafts
from geowind.export import cog, tiff
from geowind.export.cog import write_cog
from geowind.export.view import View
from geowind.mapping.grid import Grid
from geowind.mapping.layers import Layer

from noise_store import HEIGHT, LAYERS, WIDTH, invented, make_store, read


@pytest.fixture(scope="module")
def store(tmp_path_factory):
    return make_store(tmp_path_factory.mktemp("cogs") / "map.zarr")


@pytest.fixture(scope="module")
def exported(store, tmp_path_factory):
    folder = tmp_path_factory.mktemp("exported")
    cog.export_cogs(View(store), folder)
    return folder


@pytest.mark.parametrize("layer", LAYERS, ids=lambda layer: layer.name)
def test_gdal_reads_the_cells_the_overviews_and_the_statistics(exported, layer):
    path = exported / f"{layer.name}.tif"
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    finer = np.where(invented(layer) == layer.fill, np.nan, invented(layer).astype(float))
    np.testing.assert_array_equal(read(path), finer)
    with rasterio.open(path) as raster:
        assert raster.overviews(1) == [2, 4, 8]
        assert raster.tags(ns="IMAGE_STRUCTURE")["LAYOUT"] == "COG"
        assert raster.crs.to_epsg() == 3979
        assert raster.bounds == (1100, 700 - 100 * HEIGHT, 1100 + 100 * WIDTH, 700)
        stated = [float(raster.tags(1)[f"STATISTICS_{name}"]) for name in ("MINIMUM", "MAXIMUM", "MEAN", "STDDEV")]
    assert stated == pytest.approx([one(finer[0]) for one in (np.nanmin, np.nanmax, np.nanmean, np.nanstd)])
    for level in range(3):
        even = np.pad(finer, [(0, 0), *((0, side % 2) for side in finer.shape[1:])], constant_values=np.nan)
        with warnings.catch_warnings(action="ignore"):  # about means of nothing
            means = np.nanmean(even.reshape(len(even), even.shape[1] // 2, 2, -1, 2), (2, 4))
        corners = np.array([even[:, row::2, col::2] for row, col in np.ndindex(2, 2)])
        first = np.take_along_axis(corners, np.isfinite(corners).argmax(0)[None], 0)[0]
        finer = read(path, overview_level=level)
        np.testing.assert_allclose(finer, first if layer.units == "degree" else means, atol=0.501)


@pytest.mark.parametrize("size", [300, 1024])
def test_the_stores_tiles_do_not_show(exported, tmp_path, size):
    cog.export_cogs(View(make_store(tmp_path / "map.zarr", size), ["share"]), tmp_path)
    for options in ({}, *({"overview_level": level} for level in range(3))):
        np.testing.assert_array_equal(read(tmp_path / "share.tif", **options), read(exported / "share.tif", **options))


def test_every_thread_compresses_a_block_to_the_same_bytes():
    """A coast, with the sea to its west, is the kind of block that shows a difference."""
    coast = np.zeros((1, tiff.BLOCK, tiff.BLOCK), np.int16)
    coast[..., 200:] = np.random.default_rng(0).integers(0, 2000, (tiff.BLOCK, tiff.BLOCK - 200))
    threads = 300
    all_started = threading.Barrier(threads)

    def compress(_):
        all_started.wait(timeout=60)
        return tiff.compress(coast)

    with ThreadPoolExecutor(threads) as pool:
        results = set(pool.map(compress, range(threads)))
    assert len(results) == 1
    assert zlib.decompress(results.pop()) == np.diff(coast, prepend=np.int16(0)).tobytes()


def test_a_large_file_is_a_bigtiff(store, exported, tmp_path, monkeypatch):
    monkeypatch.setattr(tiff, "_LARGEST_CLASSIC", 10**6)
    path, _ = cog.export_cogs(View(store, ["share"]), tmp_path)
    assert path.read_bytes().startswith(b"II+")
    assert (exported / path.name).read_bytes().startswith(b"II*")
    assert cog_validate(path, strict=True, quiet=True) == (True, [], [])
    np.testing.assert_array_equal(read(path), read(exported / path.name))


@pytest.mark.skipif(not shutil.which("gdalinfo"), reason="needs GDAL's programs")
def test_the_systems_gdal_reads_every_block(exported):
    shown = subprocess.run(["gdalinfo", "-checksum", exported / "power.tif"], capture_output=True, text=True)
    with rasterio.open(exported / "power.tif") as raster:
        assert f"Checksum={raster.checksum(2)}" in shown.stdout
        assert "LAYOUT=COG" in shown.stdout
        assert not shown.stderr


_KILLED_IN_THE_SECOND_LAYER = """
import os, pathlib, sys
from geowind.export import cog
from geowind.export.view import View
from geowind.mapping.store import Store
seal = cog._seal
cog._seal = lambda view, layer, crc: os._exit(9) if layer.name == "power" and crc else seal(view, layer, crc)
cog.export_cogs(View(Store(sys.argv[1])), pathlib.Path(sys.argv[2]))
"""


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux can name a file later")
def test_a_killed_export_leaves_no_draft_and_resumes(store, exported, tmp_path):
    killed = subprocess.run([sys.executable, "-c", _KILLED_IN_THE_SECOND_LAYER, store.address, tmp_path])
    assert killed.returncode == 9
    assert sorted(path.name for path in tmp_path.iterdir()) == ["share.qml", "share.tif"]
    before = (tmp_path / "share.tif").stat().st_mtime_ns
    cog.export_cogs(View(store), tmp_path)
    assert (tmp_path / "share.tif").stat().st_mtime_ns == before
    for path in (*exported.glob("*.tif"), *exported.glob("*.qml")):
        assert (tmp_path / path.name).read_bytes() == path.read_bytes()


def test_drafts_with_names_are_removed_by_the_next_export(store, tmp_path, monkeypatch):
    monkeypatch.setattr(drafts, "_open_unnamed", lambda scratch: None)
    (tmp_path / ".writing-0123abcd").mkdir()
    for name in (".direction-0123abcd.tif", ".writing-0123abcd/share.draft", ".direction-mine.tif"):
        (tmp_path / name).write_text("unfinished")
    cog.export_cogs(View(store, ["direction"]), tmp_path)
    assert [path.name for path in tmp_path.glob(".*")] == [".direction-mine.tif"]


def test_a_file_is_kept_only_if_it_is_whole_and_of_this_very_map(tmp_path):
    view = View(make_store(tmp_path / "map.zarr"), ["direction"])
    path, _ = cog.export_cogs(view, tmp_path)
    whole = path.read_bytes()
    assert cog.is_current(path, view, LAYERS[2])
    assert not cog.is_current(path, View(view.store, crs="EPSG:4326"), LAYERS[2])
    for damaged in (whole[:9000] + b"damage" + whole[9006:], whole[:-100], b""):
        path.write_bytes(damaged)
        assert not cog.is_current(path, view, LAYERS[2])
    path.write_bytes(whole)
    view.store.delete()
    assert not cog.is_current(path, View(make_store(tmp_path / "map.zarr")), LAYERS[2])


def test_every_overview_of_a_constant_holds_it(tmp_path):
    grid = Grid.covering("EPSG:3979", 100, (0, 0, 409_600, 409_600))
    chunk = np.full((1, 512, 512), 1234, "int16")
    tiles = ((rasterio.windows.Window(col * 512, row * 512, 512, 512), chunk) for row, col in np.ndindex(8, 8))
    write_cog(tmp_path / "c.tif", grid, Layer("c", "1", "Constant", 0.01), tiles, {})
    for level in range(4):
        with rasterio.open(tmp_path / "c.tif", overview_level=level) as overview:
            assert (overview.read() == 1234).all()
