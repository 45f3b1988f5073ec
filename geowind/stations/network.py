"""From many files to one checked record a station."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from geowind.core.documents import documents, paths_in
from geowind.core.errors import GeowindError, listing
from geowind.core.files import is_remote
from geowind.core.progress import log, track
from geowind.stations.quality import Finding, clean
from geowind.stations.readers import read_document
from geowind.stations.record import Piece, Record
from geowind.stations.settings import StationSettings
from geowind.stations.sites import read_sites


@dataclass
class Network:
    """Records in time order, what is known of their sites, and what the checks found."""

    origin: str
    records: dict[str, Record] = field(default_factory=dict)
    sites: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)

    def require_positions(self) -> None:
        if unplaced := [station for station, site in self.sites.items() if "lon" not in site or "lat" not in site]:
            raise GeowindError(
                f"{self.origin}: no position for the stations {listing(unplaced)}. List them with station_id, lon and "
                "lat in a sites table (`sites`, --sites), or under `stations.exclude`."
            )

    def require_utc(self) -> None:
        for clock, remedy in (
            ("unknown", "State `timezone` for the records (UTC, local, an offset in hours or a zone's name)."),
            ("local", "Add `utc_offset_h` to the sites table."),
        ):
            if unzoned := [station for station, record in self.records.items() if record.clock == clock]:
                raise GeowindError(f"{self.origin}: the times of {listing(unzoned)} have no known time zone. {remedy}")


def _pieces(settings: StationSettings, findings: list[Finding]) -> Iterator[Piece]:
    for entry in settings.records:
        if is_remote(entry.uris[0]) and not entry.needs_fetching:
            raise GeowindError(
                f"{entry.label}: records are not read in place. Add `fetch: file`, and run `geowind fetch`."
            )
    files = [(path, entry) for entry in settings.records for name in entry.files() for path in paths_in(name)]

    def attempt(name: str, work: Any) -> list[Any]:
        try:
            return list(work())
        except GeowindError as error:
            if not settings.skip_bad:
                raise GeowindError(f"{error}{' To go on without it, pass --skip-bad.' * (len(files) > 1)}") from None
            log.warning("Skipped %s", error)
            findings.append(Finding("", "unreadable_file", "file skipped", 0, Path(name).name))
            return []

    for path, entry in track(files, "Reading records", len(files)):
        for document in attempt(str(path), partial(documents, path, entry.encoding)):
            found = attempt(document.name, partial(read_document, document, entry))
            while found:  # handed over one by one, so that none is held twice
                yield found.pop(0)


def _known(site: Any) -> dict[str, Any]:
    return {key: value for key, value in site.items() if not pd.isna(value) and value != ""}


def read_network(settings: StationSettings) -> Network:
    """A sites table outranks what the records' own files say of a station."""
    network = Network(settings.records[0].label)
    parts: dict[str, list[Piece]] = defaultdict(list)
    listed: dict[str, dict[str, Any]] = {}
    for found in _pieces(settings, network.findings):
        if found.record is None:
            listed[found.station] = _known(found.site)
        elif not {found.station, station := settings.merge.get(found.station, found.station)} & set(settings.exclude):
            parts[station].append(found)
    if settings.sites:
        listed |= {station: _known(site) for station, site in read_sites(settings.sites).to_dict("index").items()}
    if not parts:
        raise GeowindError(f"{network.origin}: no station record was found. Give files with times and wind speeds.")
    for station in sorted(parts):
        pieces = parts.pop(station)
        site: dict[str, Any] = {}
        for one in sorted(pieces, key=lambda one: one.station == station):
            site |= _known(one.site) | listed.get(one.station, {})
        site |= listed.get(station, {})
        record = _joined(station, [one.record for one in pieces if one.record is not None], site, network.origin)
        record, findings = clean(station, record, sum(one.missing for one in pieces), settings.checks)
        network.records[station], network.sites[station] = record, site
        network.findings += findings
    if settings.sites:
        replace(network, origin=settings.sites.label).require_positions()
    return network


def _joined(station: str, records: list[Record], site: dict[str, Any], origin: str) -> Record:
    if "utc_offset_h" in site:
        records = [one.in_utc(site["utc_offset_h"]) if one.clock == "local" else one for one in records]
    if len({one.clock == "utc" for one in records}) > 1:
        raise GeowindError(
            f"{origin}: some files of {station} are in UTC and others are not. "
            "State `timezone` for those, or add `utc_offset_h` to the sites table."
        )
    direction = None
    if any(one.direction is not None for one in records):
        blank = partial(np.full, fill_value=np.nan, dtype=np.float32)
        direction = np.concatenate([blank(len(one)) if one.direction is None else one.direction for one in records])
    time, speed = np.concatenate([one.time for one in records]), np.concatenate([one.speed for one in records])
    return Record(time, speed, direction, records[0].clock).take(np.argsort(time, kind="stable"))
