"""Summaries of records in the cache, so that a file of hours is parsed once and not at every fit."""

import json
import logging
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError
from geowind.core.files import atomic, cache_folder, file_fingerprint, fingerprint
from geowind.core.progress import log, track
from geowind.stations.network import RecordFile, announce_readings, read_network, record_files
from geowind.stations.quality import Finding
from geowind.stations.settings import StationSettings
from geowind.stations.summary import summarise
from geowind.stations.table import Stations, Tally

_PACKAGES = ("core", "distributions", "stations", "tables")
_FETCHED_BY_STATION = ("ghcnh", "datamart", "geomet_hourly")
_STATIONS_AT_ONCE = 200  # twenty years of their hours take about a gigabyte
# These act on the summaries, so a change to them needs no new reading.
_KEYS_USED_LATER = {"records", "sites", "summary", "networks", "reference", "period", "min_hours"}
_NOTES = b"geowind"


def summarised_records(settings: StationSettings) -> Stations:
    """Summarise one network's records. Files that are unchanged since an earlier fit are not read again."""
    batches = _batches(record_files(settings), settings)
    parts = []
    readings: list[str] = []
    remembered_count = 0
    for files in track(batches, "Summarising", len(batches)) if len(batches) > 1 else batches:
        path = cache_folder() / "summaries" / f"{_key(files, settings)}.parquet"
        recalled = _recall(path, settings)
        stations, lines = recalled or _read_and_remember(files, settings, path)
        remembered_count += bool(recalled)
        parts.append(stations)
        readings = readings or lines
    announce_readings(readings)
    if remembered_count == len(batches):
        log.info("Those records have not changed, so their summary comes from the cache.")
    if len(parts) == 1:
        return parts[0]
    table = pd.concat([part.table for part in parts], ignore_index=True)
    tallies = {station: tally for part in parts for station, tally in part.tallies.items()}
    findings = tuple(finding for part in parts for finding in part.findings)
    return Stations(table, settings.probabilities, parts[0].origin, tallies, findings)


def _batches(files: list[RecordFile], settings: StationSettings) -> list[list[RecordFile]]:
    """Divide a fetched archive, whose files are named by station, so that a large country fits in memory."""
    is_archive = all(entry.needs_fetching and entry.fetch in _FETCHED_BY_STATION for entry in settings.records)
    if not is_archive or settings.merge:
        return [files]
    by_station = defaultdict(list)
    for file in files:
        by_station[file.path.name.partition("-")[0]].append(file)
    lists_of_sites = by_station.pop("stations", [])
    stations = sorted(set(by_station) - set(settings.exclude))
    batches = []
    for start in range(0, len(stations), _STATIONS_AT_ONCE):
        own_files = [file for station in stations[start : start + _STATIONS_AT_ONCE] for file in by_station[station]]
        batches.append(own_files + lists_of_sites)
    return batches or [files]


def _key(files: Sequence[RecordFile], settings: StationSettings) -> str:
    """Identify all that a summary depends on. The paths count, because messages and some stations are named by them."""

    def describe(entry: Entry) -> list[object]:
        return [entry.uris, entry.options(), entry.height, sorted(entry.model_fields_set)]

    sites = [describe(settings.sites), settings.sites.fingerprint()] if settings.sites else None
    contents = [(str(file.path), file_fingerprint(file.path)) for file in files]
    keys = settings.model_dump(exclude=_KEYS_USED_LATER)
    return fingerprint(_software(), contents, [describe(entry) for entry in settings.records], sites, keys)


@cache
def _software() -> str:
    """Identify the code that reads records. It counts by its text, so that no correction to it can be forgotten."""
    root = Path(__file__).parents[1]
    code = [path.read_text(encoding="utf-8") for name in _PACKAGES for path in sorted((root / name).rglob("*.py"))]
    return fingerprint(code, np.__version__, pd.__version__, pa.__version__)


@contextmanager
def _noting_warnings() -> Iterator[list[str]]:
    """Collect the warnings of a block, which are also given as usual."""
    warnings = []

    def note(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING:
            warnings.append(record.getMessage())
        return True

    log.addFilter(note)
    try:
        yield warnings
    finally:
        log.removeFilter(note)


def _read_and_remember(files: list[RecordFile], settings: StationSettings, path: Path) -> tuple[Stations, list[str]]:
    """Summarise some files, and give the lines that say how they were read. A cache that is full costs only time."""
    with _noting_warnings() as warnings:
        network = read_network(settings, files)
        network.require_positions()
        stations = summarise(network, settings)
    notes = {
        "readings": network.readings,
        "warnings": warnings,
        "findings": stations.findings,
        "tallies": {station: [part.tolist() for part in tally] for station, tally in stations.tallies.items()},
    }
    # A file that was edited while it was read has another key by now.
    if path.stem == _key(files, settings):
        with suppress(GeowindError, OSError), atomic(path) as scratch:
            table = pa.Table.from_pandas(stations.table)
            text = json.dumps(notes, default=lambda value: value.item())
            pq.write_table(table.replace_schema_metadata(table.schema.metadata | {_NOTES: text}), scratch)
    return stations, network.readings


def _recall(path: Path, settings: StationSettings) -> tuple[Stations, list[str]] | None:
    """Read a summary back, and repeat the warnings that came with it. Give None if it is absent or damaged."""
    try:
        table = pq.read_table(path)
        notes = json.loads(table.schema.metadata[_NOTES])
    except (pa.ArrowException, OSError, KeyError, TypeError, ValueError):
        return None
    for warning in notes["warnings"]:
        log.warning("%s", warning)
    tallies = {station: Tally(*map(np.array, tally)) for station, tally in notes["tallies"].items()}
    findings = tuple(Finding(*finding) for finding in notes["findings"])
    stations = Stations(table.to_pandas(), settings.probabilities, settings.records[0].label, tallies, findings)
    return stations, notes["readings"]
