"""ERA5 and MERRA-2 grids in all their layouts, as one dataset with plain names."""

import re

import numpy as np
import xarray as xr
from affine import Affine

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.text import plain
from geowind.rasters.lattice import Window
from geowind.rasters.projection import LONLAT
from geowind.rasters.sheets import ArraySheet

_AXES = {"valid_time": "time", "latitude": "lat", "longitude": "lon"}
_WEATHER = {
    "temperature": ("t2m", "t_2m", "2t", "temp_2m", "2m_temperature", "t2m_degc"),
    "pressure": ("sp", "ps", "surf_pres", "surface_pressure", "ps_hpa"),
    "boundary_layer_height": ("blh", "pblh"),
}
WEATHER = tuple(_WEATHER)


def variable_name(name: object) -> str | None:
    """`u10`, `v100`, `temperature` and so on, whatever the product calls them."""
    text = plain(name)
    if match := re.fullmatch(r"([uv])_?(\d+)m?", text):
        return match[1] + match[2]
    if match := re.fullmatch(r"(\d+)m?_?([uv])(_component_of_wind)?", text):
        return match[2] + match[1]
    return next((ours for ours, theirs in _WEATHER.items() if text in (ours, *theirs)), None)


def wind_level(names: list[str], height: float, origin: str) -> int:
    """Of the heights that have both components, the nearest to the one wanted."""
    levels = [int(name[1:]) for name in names if re.fullmatch(r"u\d+", name) and f"v{name[1:]}" in names]
    if not levels:
        raise GeowindError(f"{origin}: it has no wind, only {listing(names) or 'other variables'}. Add u10 and v10.")
    return min(levels, key=lambda level: abs(np.log(level / height)))


def _open(path: str) -> xr.Dataset:
    try:
        data = xr.open_dataset(path, chunks={}, decode_timedelta=False)
    except (OSError, ValueError):
        raise GeowindError(
            f"{path}: cannot be read as NetCDF. Download it again in that format, not as GRIB."
        ) from None
    if "valid_time" in data.dims:
        data = data.drop_vars("time", errors="ignore")
    data = data.rename({theirs: ours for theirs, ours in _AXES.items() if theirs in data.dims})
    names = {name: ours for name in data.data_vars if (ours := variable_name(name))}
    if not names or not {"time", "lat", "lon"} <= set(data.dims):
        raise GeowindError(f"{path}: it has no wind or weather by time, latitude and longitude. Give ERA5 or MERRA-2.")
    data = data[list(names)].rename(names)
    if "expver" in data.dims:  # final and preliminary data, with complementary gaps
        data = data.sortby("expver").isel(expver=0, drop=True).fillna(data.max("expver"))
    lon = data["lon"].to_numpy().astype(float).round(5)
    wrapped = (lon + 180) % 360 - 180
    lon = wrapped if np.ptp(wrapped) <= np.ptp(lon) + 1e-6 else lon % 360  # an area astride the date line stays whole
    data = data.reset_coords(drop=True).assign_coords(lon=lon, lat=data["lat"].to_numpy().astype(float).round(5))
    return data.sortby(["lat", "lon"]).transpose("time", "lat", "lon").drop_attrs().astype(np.float32)


def open_grids(paths: list[str]) -> xr.Dataset:
    """Lazy (time, lat, lon), joined over time and variables. An hour that two files hold counts once."""
    parts = [_open(path) for path in paths]
    for path, part in zip(paths, parts, strict=True):
        if not (part["lat"].equals(parts[0]["lat"]) and part["lon"].equals(parts[0]["lon"])):
            raise GeowindError(f"{path}: its grid is not that of {paths[0]}. Give files of one area and product.")
    names = dict.fromkeys(name for part in parts for name in part.data_vars)
    joined = [
        xr.concat([part[name] for part in parts if name in part], "time").drop_duplicates("time") for name in names
    ]
    return xr.merge(joined, join="outer", compat="override").sortby("time")


def quantile_sheet(entry: Entry, probability: float) -> ArraySheet:
    """A quantile of the reanalysis's speed nearest to 10 m, as a raster."""
    data = open_grids(entry.files())
    level = wind_level([str(name) for name in data.data_vars], 10, entry.label)
    if min(data.sizes["lat"], data.sizes["lon"]) < 2:
        raise GeowindError(f"{entry.label}: a covariate needs at least 2 × 2 cells. Download a larger area.")
    speed = ((data[f"u{level}"] ** 2 + data[f"v{level}"] ** 2) ** 0.5).chunk(time=-1, lat="auto", lon="auto")
    values, lon, lat = speed.quantile(probability, "time").to_numpy(), data["lon"].to_numpy(), data["lat"].to_numpy()
    across, up, extent = np.diff(lon).mean(), np.diff(lat).mean(), Window(0, 0, *values.shape)
    transform = Affine(across, 0, lon[0] - across / 2, 0, up, lat[0] - up / 2)
    return ArraySheet(values.astype(np.float32), LONLAT, transform, extent, extent)
