"""The step that fetches what a catalog entry or a study names."""

from pathlib import Path
from typing import Any

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, suggestion
from geowind.core.files import is_remote
from geowind.core.progress import log
from geowind.fetching.entries import fetch_entry
from geowind.rasters.lattice import Bounds
from geowind.steps.mirror import fill_mirror, require_mirrorable
from geowind.study.catalog import catalog_for
from geowind.study.file import Study, load_study


def fetch(
    source: str | Path | Study,
    folder: str | Path | None = None,
    *,
    bounds: Bounds | None = None,
    years: tuple[int, int] | None = None,
    catalog: str | Path | None = None,
) -> list[Path]:
    """Download one entry of a catalog, or everything that a study needs.

    Files that are already there are kept, so the same call resumes a download that was interrupted.

    Parameters
    ----------
    source : str, Path or Study
        The name of a catalog entry, such as "eccc_hourly"; or a study, or its .yaml file. A study reads remote rasters
        in place, so those are fetched for it only into a `folder`.
    folder : str or Path, optional
        Where an entry's files go. By default they go to the cache, where studies find them. For a study, it is
        a folder to fill with all that the study reads, for use as the environment variable `GEOWIND_MIRROR`.
    bounds : tuple of float, optional
        West, south, east and north, in degrees, in place of the entry's own. Rasters, reanalyses and hourly records
        need bounds.
    years : tuple of int, optional
        The first and last years, in place of the entry's own. Reanalyses and hourly records need years.
    catalog : str or Path, optional
        A catalog file whose entries are added to the built-in ones. By default it is `data_catalog.yaml` in the
        working folder, if there is one. A study uses its own catalogs.

    Returns
    -------
    list of Path
        The files, including those that were already there.

    Raises
    ------
    GeowindError
        If the entry is unknown or is not remote, if it needs bounds or years that are not given, if the server fails
        or has no data for them, or if a study is given together with bounds or years.

    Examples
    --------
    >>> import geowind
    >>> paths = geowind.fetch("noaa_nao", "indices")  # doctest: +SKIP
    >>> paths[0].name  # doctest: +SKIP
    'nao.data'

    The built-in study comes with all its files, so it has nothing to fetch.

    >>> geowind.fetch(geowind.write_sample("sample"))
    []
    """
    if isinstance(source, Study) or str(source).endswith((".yaml", ".yml")):
        if bounds or years:
            raise GeowindError("A study is fetched as it is. Write `bounds` and `years` in its sources.")
        study = load_study(source)
        if not folder:
            return _fetch_study(study)
        require_mirrorable(study)
        _fetch_study(study)
        return fill_mirror(study, Path(folder))
    entry = _remote_entry(source, catalog)
    changes: dict[str, Any] = {}
    if bounds:
        changes["bounds"] = tuple(map(float, bounds))
    if years:
        changes["years"] = tuple(years)
    return fetch_entry(entry.model_copy(update=changes), Path(folder) if folder else None)


def fetch_missing(study: Study) -> None:
    """Download each of a study's sources that must be fetched and has not been."""
    for entry in study.entries():
        if entry.needs_fetching and not entry.is_fetched:
            log.info("Fetching %s", entry.label)
            fetch_entry(entry, None)


def _fetch_study(study: Study) -> list[Path]:
    paths = []
    for entry in study.entries():
        if entry.needs_fetching:
            paths += fetch_entry(entry, None)
    return paths


def _remote_entry(name: str | Path, catalog: str | Path | None) -> Entry:
    """Look an entry up, and check that there is something to fetch."""
    entries = catalog_for(catalog)
    if name not in entries:
        raise GeowindError(f"The catalog has no entry '{name}'. {suggestion(name, entries)}")
    entry = entries[str(name)]
    if not is_remote(entry.uris[0]):
        raise GeowindError(f"{entry.label}: '{name}' is already on this machine. There is nothing to fetch.")
    return entry
