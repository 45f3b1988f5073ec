"""An extra raster with a `height` is a mean speed in its own unit, or is refused."""

import pytest
import rasterio

import geowind

from world import FLAT, covariates_xy, flat_raster, write_study


def atlas_at_origin(folder, value, unit=None, **keys):
    flat_raster(folder / "dem.tif", lambda x, y: 0 * x + 100)
    with rasterio.open(flat_raster(folder / "atlas.tif", lambda x, y: 0 * x + value), "r+") as raster:
        raster.units = [unit or ""]
    atlas = {"uri": "atlas.tif", "height": 100, **keys}
    study = write_study(
        folder, elevation="dem.tif", extra_covariates={"atlas": atlas}, grid={"crs": FLAT, "resolution": 100}
    )
    return covariates_xy(study, ["atlas"], [0], [0])["atlas"].item()


@pytest.mark.parametrize(
    ("value", "unit", "keys"),
    [
        (8, "m s-1", {}),
        (28.8, "km/h", {}),
        (28.8, None, {"units": "km h-1"}),
        (28.8, "km/h", {"scale": 1 / 3.6}),
        (288, None, {"units": "km/h", "scale": 0.1}),
        (8 / 0.514444, "knots", {}),
        (8, "W m-2", {"units": "m/s"}),
    ],
)
def test_speeds_are_converted_once(tmp_path, value, unit, keys):
    assert atlas_at_origin(tmp_path, value, unit, **keys) == pytest.approx(8, 1e-4)


@pytest.mark.parametrize(
    ("value", "unit", "keys"), [(12, "W/m2", {}), (12, None, {"units": "W/m²"}), (450, None, {}), (28.8, None, {})]
)
def test_what_is_no_mean_speed_is_refused_and_is_a_plain_covariate_without_its_height(tmp_path, value, unit, keys):
    with pytest.raises(geowind.GeowindError, match=r"atlas\.tif.*remove `height`"):
        atlas_at_origin(tmp_path, value, unit, **keys)
    assert atlas_at_origin(tmp_path, value, unit, **keys, height=None) == pytest.approx(value)
