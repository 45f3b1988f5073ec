"""The step that starts a study: one to edit, or one of a country that needs no editing."""

import datetime
import tempfile
from pathlib import Path

from geowind.core.errors import GeowindError, listing
from geowind.core.progress import log
from geowind.core.threads import core_count
from geowind.study.start import copy_unless_changed

_TEMPLATES = Path(__file__).parents[1] / "study" / "templates"
_USUAL_RESOLUTION = 250.0  # m
_USUAL_YEARS = 10  # as many as extreme speeds need


def init_study(
    folder: str | Path,
    *,
    country: str | None = None,
    years: tuple[int, int] | None = None,
    resolution: float | None = None,
    bounds: tuple[float, float, float, float] | None = None,
    atlas: bool = True,
) -> Path:
    """Write a study: of a country from public sources, or else a commented one to edit for your own data.

    For a country, this downloads only the outlines and the list of stations. It logs how many stations there are, and
    the download, disk and time to expect. `run` fetches the rest.

    Parameters
    ----------
    folder : str or Path
        Where to write `study.yaml` and the files beside it. It is made if it does not exist.
    country : str, optional
        The country's name, or Natural Earth's code `ADM0_A3`, such as "CHE". The other options need it.
    years : tuple of int, optional
        The first and last years of the stations' records. By default they are the last ten whole years. Canada's
        stations come with geowind, and keep their own years.
    resolution : float, optional
        The cell size in metres. By default it is 250.
    bounds : tuple of float, optional
        Map only this box: west, south, east and north, in degrees.
    atlas : bool
        Whether the Global Wind Atlas at 100 m informs the model and the height law.

    Returns
    -------
    Path
        The study file.

    Raises
    ------
    GeowindError
        If the folder already has a different file under one of the names, if the country is unknown, too large for one
        map or has too few stations, or if a download fails.

    Examples
    --------
    >>> import geowind
    >>> study = geowind.init_study("my_site")
    >>> sorted(path.name for path in study.parent.iterdir())
    ['data_catalog.yaml', 'study.yaml']

    >>> geowind.run(geowind.init_study("switzerland", country="CHE"))  # doctest: +SKIP
    """
    folder = Path(folder)
    if country is None:
        if years or resolution is not None or bounds or not atlas:
            raise GeowindError("--years, --resolution, --bounds and --no-atlas describe a country. Add --country.")
        copy_unless_changed(_TEMPLATES.glob("*.yaml"), folder)
        return folder / "study.yaml"

    if resolution is None:
        resolution = _USUAL_RESOLUTION
    if not 0 < resolution < float("inf"):
        raise GeowindError(f"--resolution is {resolution:g}. Give the cell size in metres, such as 250.")
    if years and years[0] > years[1]:
        raise GeowindError(f"The years {years} end before they begin. Give the first, then the last.")
    with tempfile.TemporaryDirectory() as scratch:
        notices = _write_country(Path(scratch), country, years, resolution, bounds, atlas)
        copy_unless_changed(Path(scratch).iterdir(), folder)
    for notice in notices:
        log.info("%s", notice)
    return folder / "study.yaml"


def _write_country(
    folder: Path,
    wanted: str,
    years: tuple[int, int] | None,
    resolution: float,
    bounds: tuple[float, float, float, float] | None,
    atlas: bool,
) -> list[str]:
    """Write the files of a country's study, and give the lines that say what to expect of it."""
    # These are slow to import, and a study to edit needs none of them.
    import geopandas as gpd
    import pandas as pd

    from geowind.countries import text
    from geowind.countries.cost import MEGABYTES_PER_SECOND, expected_cost
    from geowind.countries.outline import find_country
    from geowind.countries.stations import BUILT_IN_STATIONS, choose_stations, positions
    from geowind.fetching.entries import fetch_entry
    from geowind.fetching.ghcnh import station_list
    from geowind.rasters.vector_files import write_vectors
    from geowind.study.catalog import catalog_for, read_catalogs
    from geowind.tables.writing import write_table

    catalog = catalog_for(None)
    outlines = catalog["natural_earth_countries"]
    country = find_country(fetch_entry(outlines, None)[0], wanted, bounds)
    area = gpd.GeoSeries([country.area_to_map()], crs=country.crs)
    write_vectors(area, folder / text.AREA_FILE, "FlatGeobuf")

    if country.code == "CAN":
        if years:
            log.warning("Canada's stations come with geowind and keep their own years, so --years has no effect.")
        years = None
        for name in (text.SUMMARY_FILE, text.SEA_WIND_FILE):
            (folder / name).write_bytes(BUILT_IN_STATIONS.with_name(name).read_bytes())
        stations = pd.read_csv(BUILT_IN_STATIONS, usecols=["lon", "lat"])
        station_years = 0
        about_stations = f"{len(stations):,} stations come with geowind, so only rasters are downloaded."
    else:
        last_year = datetime.date.today().year - 1
        years = years or (last_year - _USUAL_YEARS + 1, last_year)
        stations = choose_stations(station_list(catalog["ghcnh"]), country, str(catalog["ghcnh"].index))
        write_table(stations, folder / text.SITES_FILE)
        station_years = len(stations) * (years[1] - years[0] + 1)
        about_stations = (
            f"{len(stations):,} stations are listed there and just across the border. Those with twelve months of "
            f"whole days in {years[0]}-{years[1]} will be used."
        )

    points = positions(stations, country.crs)
    study = text.study_text(country, years, resolution, bounds, atlas, str(outlines.credit))
    (folder / "study.yaml").write_text(study, encoding="utf-8")
    if atlas:
        own_catalog = text.catalog_text(read_catalogs([])[text.ATLAS], [country.code, *country.codes_at(points)])
        (folder / "data_catalog.yaml").write_text(own_catalog, encoding="utf-8")

    cost = expected_cost(country.mapped_land, points.union_all(), station_years, resolution, core_count())
    notices = [
        f"{country.name}: {country.mapped_land.area / 1e6:,.0f} km² in cells of {resolution:g} m. {about_stations}",
        f"Expect to download about {cost.download_gb:,.1f} GB, to need {cost.disk_gb:,.1f} GB of disk, and to wait "
        f"{cost.minutes:,.0f} minutes on {core_count()} cores at {MEGABYTES_PER_SECOND:g} MB/s.",
    ]
    if country.left_out:
        places = listing(f"({lon:.0f}, {lat:.0f})" for lon, lat in country.left_out)
        notices.append(f"Distant territories are left out, at the lon and lat {places}. Map each with --bounds.")
    return notices
