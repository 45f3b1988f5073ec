"""The study file: what to map, from which data, and with which model."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationInfo, field_validator

from geowind.core.entries import Entry, Scope, Source, SourceList
from geowind.core.errors import GeowindError
from geowind.core.settings import Settings, plain_keys, read_yaml, validate
from geowind.covariates.landscape import ELEVATION, LAND_COVER, LAND_WATER, SEA_WIND, TEMPERATURE, Sources
from geowind.covariates.names import BUILT_IN, SETS
from geowind.covariates.terrain.whitebox import Tool
from geowind.mapping.crs import AUTOMATIC, automatic_crs
from geowind.mapping.grid import GridSettings
from geowind.mapping.job import Region
from geowind.mapping.wind import MapSettings
from geowind.masts.features import MastSettings
from geowind.models.recipes import Recipe
from geowind.series.training import SeriesSettings
from geowind.stations.settings import StationSettings
from geowind.study.catalog import CATALOG_NAME, read_catalogs
from geowind.validation.folds import ValidationSettings

_OTHER_RESERVED_NAMES = {LAND_COVER, LAND_WATER, "water", "crs", "area", "x", "y"}


def _as_list(given: Any) -> list[Any]:
    """Accept a single value where a list is expected."""
    return list(given) if isinstance(given, list | tuple) else [given]


class Study(Settings):
    """The settings of a study, with every source resolved.

    Make one with `load_study`. A study cannot be changed: `load_study(study, heights=[80])` gives a changed copy. Each
    attribute is a key of the study file, and `docs/study.md` describes the keys inside each section. A section that is
    absent is an error only in a step that needs it.

    Attributes
    ----------
    version : int
        The version of the file's format, which is 1.
    output : Path
        The folder for the results. It is `out`, beside the study file, by default.
    catalog : tuple of str
        The catalog files that give names to sources. By default it is `data_catalog.yaml`, if that is beside the study.
    stations : StationSettings or None
        The measurements: hourly `records`, a `summary` table or several `networks`, and the rules that admit a station.
    elevation : Entry or None
        The DEM, in any CRS.
    land_cover : Entry or None
        A raster of land-cover classes, with its `legend`.
    land_water : Entry or None
        A raster of 0 for ocean, 1 for land and 2 for lake, or polygons of the land.
    temperature : Entry or None
        A raster of the mean air temperature of the year or of each month, for the air's density.
    sea_wind : Entry or None
        A raster of the mean speed at sea in the year or in each month, with its `height`.
    extra_covariates : dict of str to Entry
        More rasters, by the name that each gets as a covariate.
    whitebox : dict of str to Tool
        Whitebox tools, by the name that each gets as a covariate.
    grid : GridSettings or None
        The map's `crs` and its `resolution` in metres, and perhaps its `area` or `bounds`.
    model : Recipe
        The `recipe` and the `covariates` of the regression, and its options.
    validation : ValidationSettings
        The `schemes`, `folds` and `repeats` by which stations are held out.
    map : MapSettings
        The `layers` to map, the `turbine`, the `height_law`, and the `sectors`, `return_periods` and `cycles` to learn.
    reanalysis : tuple of Entry
        Reanalysis files, for hourly series.
    masts : MastSettings
        The settings of a site map from masts.
    series : SeriesSettings
        The settings of hourly series.
    heights : tuple of float
        The heights to map besides 10 m, from 2 to 300 m above the ground.

    Examples
    --------
    >>> import geowind
    >>> study = geowind.load_study(geowind.write_sample("canada"))
    >>> study.grid.crs, study.grid.resolution, study.heights
    ('EPSG:3979', 5000.0, (100.0,))
    """

    version: Literal[1, "1"] = 1
    output: Path = Path("out")
    catalog: Annotated[tuple[str, ...], BeforeValidator(_as_list)] = ()
    stations: StationSettings | None = None
    elevation: Source | None = None
    land_cover: Source | None = None
    land_water: Source | None = None
    temperature: Source | None = None
    sea_wind: Source | None = None
    extra_covariates: dict[str, Source] = {}  # noqa: RUF012 (pydantic copies defaults)
    whitebox: dict[str, Tool] = {}  # noqa: RUF012
    grid: GridSettings | None = None
    model: Recipe = Recipe()
    validation: ValidationSettings = ValidationSettings()
    map: MapSettings = MapSettings()
    reanalysis: SourceList = ()
    masts: MastSettings = MastSettings()
    series: SeriesSettings = SeriesSettings()
    heights: Annotated[tuple[Annotated[float, Field(ge=2, le=300)], ...], BeforeValidator(_as_list)] = ()
    _path: Path = PrivateAttr(Path("study.yaml"))

    @field_validator("extra_covariates", "whitebox")
    @classmethod
    def _require_free_names(cls, extras: dict[str, Any], info: ValidationInfo) -> dict[str, Any]:
        """Refuse a name for an extra covariate that already means something else."""
        taken = {metric.name for metric in BUILT_IN}
        taken.update(_OTHER_RESERVED_NAMES, SETS)
        taken.update(info.data.get("extra_covariates", ()))
        for name in extras:
            if name in taken or not re.fullmatch(r"[A-Za-z]\w*", name):
                raise ValueError(f"'{name}' is taken or is not a plain word. Use another name, such as 'atlas'.")
        return extras

    @property
    def path(self) -> Path:
        """The study file. The paths in it are relative to its folder."""
        return self._path

    @property
    def catalogs(self) -> list[Path]:
        """The catalog files that the study names, or else the one beside it, whether or not that exists."""
        names = self.catalog or [CATALOG_NAME]
        return [self.path.parent / name for name in names]

    @property
    def store(self) -> Path:
        """The Zarr store of the study's map."""
        return self.output / "wind.zarr"

    def require(self, key: str) -> Any:
        """Give a section that a step cannot do without.

        Parameters
        ----------
        key : str
            The section's key in the study file, such as "grid".

        Returns
        -------
        Settings
            The section.

        Raises
        ------
        GeowindError
            If the study does not have that section.

        Examples
        --------
        >>> import geowind
        >>> geowind.load_study(geowind.write_sample("canada")).require("grid").crs
        'EPSG:3979'
        """
        section = getattr(self, key)
        if section is None:
            raise GeowindError(f"{self.path}: this step needs `{key}`. Add it; `geowind init DIR` writes an example.")
        return section

    def rasters(self) -> dict[str, Entry]:
        """List the sources that covariates are computed from.

        Returns
        -------
        dict of str to Entry
            Those that the study has of `elevation`, `land_cover` and `land_water`, and then its extra covariates.

        Examples
        --------
        >>> import geowind
        >>> list(geowind.load_study(geowind.write_sample("canada")).rasters())
        ['elevation', 'land_cover', 'land_water']
        """
        standard = {ELEVATION: self.elevation, LAND_COVER: self.land_cover, LAND_WATER: self.land_water}
        sources = {**standard, **self.extra_covariates}
        return {name: entry for name, entry in sources.items() if entry}

    def region(self, for_energy: bool = False) -> Region:
        """Gather the rasters and the area to map, in the grid's CRS.

        Parameters
        ----------
        for_energy : bool
            Whether it is for the wind's map. It then includes the `temperature`, and the waters of `offshore_km`.

        Returns
        -------
        Region
            Its rasters are opened at their first use.

        Raises
        ------
        GeowindError
            If the study has no `elevation` or no `grid`, or has `grid.offshore_km` and no `land_water`.

        Examples
        --------
        >>> import geowind
        >>> geowind.load_study(geowind.write_sample("canada")).region().sources.crs
        'EPSG:3979'
        """
        elevation = self.require("elevation")
        grid = self.require("grid")
        crs = grid.crs
        if crs == AUTOMATIC:
            crs = automatic_crs(elevation, grid.area, grid.bounds)
        if grid.offshore_km and not self.land_water:
            raise GeowindError(f"{self.path}: `grid.offshore_km` needs to know where the sea is. Add `land_water`.")
        rasters = rasters_by_role(self)
        if not for_energy:
            rasters.pop(TEMPERATURE, None)
        offshore_km = grid.offshore_km if for_energy else 0
        return Region(Sources(crs, rasters, self.whitebox), grid.area, grid.bounds, offshore_km)

    def station_entries(self) -> list[Entry]:
        """List the sources of the `stations` section.

        Returns
        -------
        list of Entry
            The records, sites and summaries of every network.

        Examples
        --------
        >>> import geowind
        >>> study = geowind.load_study(geowind.write_sample("canada"))
        >>> [entry.uri for entry in study.station_entries()]
        ['...summary.csv']
        """
        if not self.stations:
            return []
        return list(self.stations.sources().values())

    def entries(self) -> list[Entry]:
        """List the study's sources.

        Returns
        -------
        list of Entry
            Those of the stations, the rasters, the temperature, the sea wind, the area and the reanalysis.

        Examples
        --------
        >>> import geowind
        >>> len(geowind.load_study(geowind.write_sample("canada")).entries())
        6
        """
        entries = [*self.station_entries(), *rasters_by_role(self).values()]
        if self.grid and self.grid.area:
            entries.append(self.grid.area)
        return [*entries, *self.reanalysis]

    def credits(self) -> list[str]:
        """List the credits that the study's results must carry.

        Returns
        -------
        list of str
            Each distinct credit of a source, with its licence if that is stated.

        Examples
        --------
        >>> import geowind
        >>> geowind.load_study(geowind.write_sample("canada")).credits()[-1]
        'Boundary: Natural Earth'
        """
        attributions = [entry.attribution() for entry in self.entries()]
        return list(dict.fromkeys(credit for credit in attributions if credit))


def rasters_by_role(study: Study) -> dict[str, Entry]:
    """List all of a study's rasters under the names that a landscape gives them, and not only its covariates."""
    others = {TEMPERATURE: study.temperature, SEA_WIND: study.sea_wind}
    return study.rasters() | {name: entry for name, entry in others.items() if entry}


StudyLike = Study | str | Path
"""A study, the path of its file, or the folder that holds its `study.yaml`."""


def load_study(study: StudyLike, **overrides: Any) -> Study:
    """Read a study file, and replace some of its keys if asked.

    The sources are named here, but not opened, so a missing data file is noticed only by the step that reads it.

    Parameters
    ----------
    study : Study, str or Path
        A study file, a folder that holds `study.yaml`, or a study that is already loaded.
    **overrides
        Values for the file's top-level keys, written as in the file: `version`, `output`, `catalog`, `stations`,
        `elevation`, `land_cover`, `land_water`, `temperature`, `extra_covariates`, `whitebox`, `grid`, `model`,
        `validation`, `map`, `reanalysis`, `masts`, `series` and `heights`. `Study` describes them. A value replaces
        its whole section, and None removes the section. Paths are relative to the study file, which is not changed.

    Returns
    -------
    Study
        The settings, which every function that takes a `study` accepts.

    Raises
    ------
    GeowindError
        If the study or one of its catalogs is missing, is not valid YAML, or has an unknown key or a wrong value.

    Examples
    --------
    >>> import geowind
    >>> study = geowind.load_study(geowind.write_sample("canada"), model={"recipe": "idw"}, heights=[80, 120])
    >>> study.model.recipe, study.heights
    ('idw', (80.0, 120.0))

    To change one key of a section and keep the others, start from that section.

    >>> finer = geowind.load_study(study, grid=dict(study.grid) | {"resolution": 1000})
    >>> finer.grid.crs, finer.grid.resolution
    ('EPSG:3979', 1000.0)
    """
    if isinstance(study, Study):
        if not overrides:
            return study
        path = study.path
        sections = {key: getattr(study, key) for key in Study.model_fields}
    else:
        path = Path(study)
        if path.is_dir():
            path = path / "study.yaml"
        sections = plain_keys(read_yaml(path))
    sections = {key: value for key, value in (sections | overrides).items() if value is not None}

    path = path.absolute()
    folder = path.parent
    catalog = read_catalogs(_catalog_files(folder, sections.get("catalog")))
    loaded = validate(Study, sections, path, Scope(folder, catalog))
    loaded = loaded.model_copy(update={"output": folder / loaded.output.expanduser()})
    loaded._path = path
    return loaded


def _catalog_files(folder: Path, names: Any) -> list[Path]:
    """List the catalogs that a study's `catalog` key names, or else the one in its folder if there is one."""
    if names:
        return [folder / str(name) for name in _as_list(names)]
    if (folder / CATALOG_NAME).exists():
        return [folder / CATALOG_NAME]
    return []
