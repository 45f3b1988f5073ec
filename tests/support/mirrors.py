"""A folder in the layouts of the public services, for `GEOWIND_MIRROR`.

The addresses and layouts are written out here from the publishers' descriptions, and never read from the catalog.
"""

import itertools
import math
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import rasterio
import rasterio.features
from affine import Affine
from scipy.ndimage import map_coordinates

from world import mesh

GHCNH = "www.ncei.noaa.gov/oa/global-historical-climatology-network/hourly"
DEM_HOST = "copernicus-dem-90m.s3.amazonaws.com"
COVER_FOLDER = "esa-worldcover.s3.eu-central-1.amazonaws.com/v200/2021/map"
GSHHG = "www.soest.hawaii.edu/pwessel/gshhg/gshhg-shp-2.3.7.zip"
COUNTRIES = "raw.githubusercontent.com/nvkelso/natural-earth-vector/master/geojson/ne_10m_admin_0_countries.geojson"


def _made(path):
    path.parent.mkdir(parents=True, exist_ok=True)
    return path


def sampler(path, order):
    """Give a function that reads a raster in degrees at any longitudes and latitudes: bilinearly if `order` is 1."""
    with rasterio.open(path) as raster:
        values = raster.read(1, out_dtype="float32" if order else None)
        inverse = ~raster.transform

    def at(lon, lat):
        cells = [inverse.e * lat + inverse.f - 0.5, inverse.a * lon + inverse.c - 0.5]
        return map_coordinates(values, cells, order=order, mode="nearest")

    return at


def write_cog(path, values, transform, resampling="average", **profile):
    """Write a cloud-optimised GeoTIFF with three overviews."""
    height, width = values.shape
    profile |= {"compress": "deflate", "level": 1, "blocksize": 256, "overview_count": 3, "resampling": resampling}
    with rasterio.open(_made(path), "w", "COG", width, height, 1, "EPSG:4326", transform, values.dtype, **profile) as f:
        f.write(values, 1)


def _corners(box, size):
    west, south, east, north = box
    wests = range(math.floor(west / size) * size, math.ceil(east), size)
    return itertools.product(wests, range(math.floor(south / size) * size, math.ceil(north), size))


def _lat_lon(west, south):
    return f"{'NS'[south < 0]}{abs(south):02}", f"{'EW'[west < 0]}{abs(west):03}"


def write_dem(mirror, box, elevation, cells):
    """Write GLO-90's tiles of 1°, whose edges lie half a cell off the degree. A tile that is all sea is left out."""
    for west, south in _corners(box, 1):
        columns = round(cells * (1 if south < 50 else 2 / 3 if south < 60 else 1 / 2))
        transform = Affine(1 / columns, 0, west - 0.5 / columns, 0, -1 / cells, south + 1 + 0.5 / cells)
        values = elevation(*mesh(transform, (cells, columns))).astype("float32")
        name = "Copernicus_DSM_COG_30_{}_00_{}_00_DEM".format(*_lat_lon(west, south))
        if values.any():
            write_cog(mirror / DEM_HOST / name / f"{name}.tif", values, transform, predictor="yes")


def write_cover(mirror, box, classes, cells):
    """Write WorldCover's tiles of 3°."""
    for west, south in _corners(box, 3):
        transform = Affine(3 / cells, 0, west, 0, -3 / cells, south + 3)
        values = classes(*mesh(transform, (cells, cells))).astype("uint8")
        name = "ESA_WorldCover_10m_2021_v200_{}{}_Map.tif".format(*_lat_lon(west, south))
        if (values != 80).any():
            write_cog(mirror / COVER_FOLDER / name, values, transform, "mode", nodata=0)


def write_atlas(mirror, code, outline, speed, cell):
    """Write one country's mean speed at 100 m, cut to its outline."""
    west, south, east, north = outline.bounds
    transform = Affine(cell, 0, west, 0, -cell, north)
    shape = math.ceil((north - south) / cell), math.ceil((east - west) / cell)
    inside = rasterio.features.rasterize([outline], shape, transform=transform, all_touched=True)
    values = np.where(inside, speed(*mesh(transform, shape)), np.nan).astype("float32")
    write_cog(mirror / f"globalwindatlas.info/api/gis/country/{code}/wind-speed/100", values, transform, nodata=np.nan)


def write_shorelines(mirror, levels):
    """Write GSHHG's zip, with one shapefile for each level. Its crude version has only the first polygon."""
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(_made(mirror / GSHHG), "w", zipfile.ZIP_DEFLATED) as out,
    ):
        for detail, by_level in (("c", {1: levels[1][:1]}), ("f", levels)):
            for level, polygons in by_level.items():
                frame = gpd.GeoDataFrame({"level": [level] * len(polygons)}, geometry=list(polygons), crs=4326)
                frame.to_file(Path(scratch, f"GSHHS_{detail}_L{level}.shp"))
        for file in sorted(Path(scratch).iterdir()):
            out.write(file, f"GSHHS_shp/{file.name[6]}/{file.name}")


def write_countries(mirror, outlines):
    """Write Natural Earth's countries, from a mapping of (code, name) to outline."""
    codes, names = zip(*outlines, strict=True)
    table = {"ADMIN": names, "ADM0_A3": codes, "ISO_A3": "-99"}
    gpd.GeoDataFrame(table, geometry=list(outlines.values()), crs=4326).to_file(_made(mirror / COUNTRIES))


def write_station_list(mirror, sites):
    """Write GHCNh's list, from a table of station_id, name, lon, lat and elevation_m."""
    columns = {
        "GHCN_ID": sites["station_id"],
        "LATITUDE": sites["lat"].round(4),
        "LONGITUDE": sites["lon"].round(4),
        "ELEVATION": sites["elevation_m"].fillna(-999.9).round(1),
        "STATE": "",
        "NAME": sites["name"],
        **dict.fromkeys(["GSN", "(US)HCN_(US)CRN", "WMO_ID", "ICAO"], ""),
    }
    pd.DataFrame(columns).to_csv(_made(mirror / GHCNH / "doc/ghcnh-station-list.csv"), index=False)


def record_path(station, year):
    """Give the place of one station-year in a mirror."""
    return f"{GHCNH}/access/by-year/{year}/parquet/GHCNh_{station}_{year}.parquet"


def write_record(mirror, station, times, speed, direction, other_columns=20):
    """Write a station's years as GHCNh does: every value is text, among many other columns, and 999 is no direction."""
    table = pd.DataFrame({"STATION": station, "DATE": times.strftime("%Y-%m-%dT%H:%M:%S")})
    table["wind_speed"] = np.round(speed, 1).astype(str)
    table["wind_direction"] = np.where(speed > 0, np.nan_to_num(direction, nan=999), 0).astype(int).astype(str)
    table.loc[5, "wind_direction"] = "VRB"
    for quantity in ("wind_speed", "wind_direction"):
        table[f"{quantity}_Quality_Code"] = "1"
        table[f"{quantity}_Source_Code"] = "223"
    for year, rows in table.groupby(times.year):
        columns = pa.Table.from_pandas(rows, preserve_index=False).replace_schema_metadata()
        for number in range(other_columns):
            columns = columns.append_column(f"other_{number}", pa.nulls(len(rows), pa.string()))
        pq.write_table(columns, _made(mirror / record_path(station, year)))
