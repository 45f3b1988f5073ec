"""The text of a country's study, and of the catalog beside it."""

import json
from collections.abc import Sequence

from geowind.core.entries import Entry
from geowind.countries.outline import Country
from geowind.rasters.lattice import Bounds
from geowind.stations.maxima import FEWEST_YEARS

AREA_FILE = "area.fgb"
SITES_FILE = "sites.csv"
SUMMARY_FILE = "summary.csv"
SEA_WIND_FILE = "sea_wind.tif"
ATLAS = "global_wind_atlas_100m"
# The atlas goes by ISO's codes. These are the places for which Natural Earth has its own.
_ISO_CODES = {"SDS": "SSD", "KOS": "XKX", "SAH": "ESH", "PSX": "PSE", "SOL": "SOM", "CYN": "CYP", "ALD": "ALA"}
_BUILT_IN_CREDIT = (
    "Stations: Environment and Climate Change Canada (records, CWEC, AHCCD); Hydro-Québec; "
    "Pacific Climate Impacts Consortium; NREL TMY3, from NOAA; NOAA National Data Buoy Center"
)
_SEA_CREDIT = "Wind at sea: NOAA, COADS"


def _quoted(text: str | None) -> str:
    return json.dumps(text, ensure_ascii=False)


def _stations_section(years: tuple[int, int] | None) -> list[str]:
    if years is None:
        return [f"  summary: {{uri: {SUMMARY_FILE}, credit: {_quoted(_BUILT_IN_CREDIT)}}}"]
    return [
        f"  records: {{uri: ghcnh, index: {SITES_FILE}, years: {list(years)}}}",
        f"  sites: {SITES_FILE}",
        "  completeness: twelve_months   # of whole days",
        "  min_hours: 1000",
        "  drop: [part_day, at_sea]      # their means would be too high",
    ]


def study_text(
    country: Country, years: tuple[int, int] | None, resolution: float, bounds: Bounds | None, atlas: bool, credit: str
) -> str:
    """Write the study. Without `years`, its stations and its sea are built in. `credit` is that of the outline."""
    has_maxima = years is None or years[1] - years[0] + 1 >= FEWEST_YEARS
    lines = [
        f"# {' '.join(country.name.split())}, from public sources. Make the map with: geowind run study.yaml",
        "version: 1",
        "output: out",
        "stations:",
        *_stations_section(years),
        "elevation: copernicus_glo90",
        "land_cover: {uri: esa_worldcover, finest_cell: 180}",
        "land_water: {uri: gshhg, finest_cell: 250}",
        *([] if years else [f"sea_wind: {{uri: {SEA_WIND_FILE}, height: 10, credit: {_quoted(_SEA_CREDIT)}}}"]),
        *([f"extra_covariates: {{atlas: {ATLAS}}}   # data_catalog.yaml lists its files"] if atlas else []),
        "grid:",
        f"  crs: {_quoted(country.crs)}",
        f"  resolution: {resolution:g}",
        f"  area: {{uri: {AREA_FILE}, credit: {_quoted(credit)}}}",
        *([f"  bounds: {list(bounds)}"] if bounds else []),
        *([] if years else ["  # offshore_km: 200   # the sea too, which makes the map half as large again"]),
        "heights: [100]",
        "map:",
        "  at_heights: [interval, shape]",
        "  sectors: 12",
        *(["  return_periods: [10, 50]"] if has_maxima else []),
        "  cycles: [month, hour]",
        "  built_in_share: true",
    ]
    return "\n".join(lines) + "\n"


def catalog_text(atlas_of_canada: Entry, codes: Sequence[str]) -> str:
    """Point the atlas at the files of some countries, the first of which is the one to map."""
    iso_codes = dict.fromkeys(_ISO_CODES.get(code, code) for code in codes)
    lines = [
        "# Each file of the atlas ends at its country's border, so the stations beyond it need their own.",
        f"{ATLAS}:",
        "  description: Modelled mean speed at 100 m, 2008-2017, in cells of 250 m.",
        "  fetch: raster",
        f"  units: {atlas_of_canada.units}",
        "  skip_absent: true",
        "  uri:",
        *(f"    - {_quoted(atlas_of_canada.uris[0].replace('/CAN/', f'/{code}/'))}" for code in iso_codes),
    ]
    return "\n".join(lines) + "\n"
