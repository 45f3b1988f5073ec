"""Fetching one file for each station and year, so that a download resumes, and no single file can stop it."""

import datetime
import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import fingerprint, write_text
from geowind.core.progress import log
from geowind.core.threads import on_connections
from geowind.fetching.client import Client

SECONDS_PER_DAY = 86_400
_MOST_FAILURES_IN_A_ROW = 8  # files; by then it is the service that fails


class StationYear(NamedTuple):
    """One year of one station, and the file that is to hold it. `site` is the station's row in its list."""

    site: Any
    year: int
    path: Path

    @classmethod
    def of(cls, site: Any, year: int, folder: Path, suffix: str) -> "StationYear":
        """Name the file after the station and the year, with nothing that a file system could take amiss."""
        safe_name = "".join(filter(str.isalnum, site.station_id))
        return cls(site, year, folder / f"{safe_name}-{year}.{suffix}")

    @property
    def marker(self) -> Path:
        """The hidden file which notes that the service has no such record."""
        return self.path.with_name(f".{self.path.name.partition('.')[0]}.none")

    @property
    def is_complete(self) -> bool:
        """Whether the file is there and was fetched after its year had ended."""
        return self.path.exists() and datetime.date.fromtimestamp(self.path.stat().st_mtime).year > self.year


FetchYear = Callable[[Client, Entry, StationYear], bool]
"""Saves one station-year, and says whether the service has any hours of it."""


def mark(marker: Path, url: str) -> None:
    """Note that an address has just been asked."""
    write_text(marker, fingerprint(url))


def is_marked(marker: Path, url: str, seconds: float) -> bool:
    """Say whether the marker was written for this very address, at most so many seconds ago."""
    if not marker.exists() or time.time() - marker.stat().st_mtime > seconds:
        return False
    return marker.read_bytes() == fingerprint(url).encode()


class _Download:
    """The progress of one download, which its threads share."""

    def __init__(self, entry: Entry, fetch_year: FetchYear, connections: int) -> None:
        self.failures: dict[Path, GeowindError] = {}
        self._entry = entry
        self._fetch_year = fetch_year
        self._connections = connections
        self._failures_in_a_row = 0
        self._of_thread = threading.local()

    def fetch(self, station_year: StationYear) -> None:
        """Fetch one station-year, or note why that failed. Nothing more is asked once the service seems to be down."""
        if self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW:
            return
        if not hasattr(self._of_thread, "client"):
            self._of_thread.client = Client(self._entry.requests_a_second / self._connections)
        station_year.marker.unlink(missing_ok=True)
        try:
            if not self._fetch_year(self._of_thread.client, self._entry, station_year):
                mark(station_year.marker, self._entry.uris[0])
        except GeowindError as error:
            self.failures[station_year.path] = error
            self._failures_in_a_row += 1
        else:
            self.failures.pop(station_year.path, None)
            self._failures_in_a_row = 0

    def fetch_all(self, wanted: Sequence[StationYear], known_good: Callable[[], StationYear | None]) -> None:
        """Fetch some station-years. A failure ends the download only if the service has stopped giving sound files."""
        on_connections([partial(self.fetch, one) for one in wanted], "Fetching records", self._connections)
        if not self.failures:
            return
        was_cut_short = self._failures_in_a_row >= _MOST_FAILURES_IN_A_ROW
        failed = set(self.failures)
        good = known_good()
        if good is None:
            raise next(iter(self.failures.values()))
        # A file that came before tells a bad file from a service that is down, or that has lost everything.
        if not self._fetch_year(Client(self._entry.requests_a_second), self._entry, good):
            raise next(iter(self.failures.values()))
        if was_cut_short:
            self._failures_in_a_row = 0
            left = [one for one in wanted if not (one.path in failed or one.path.exists() or one.marker.exists())]
            self.fetch_all(left, known_good)


def fetch_station_years(
    entry: Entry, wanted: Sequence[StationYear], fetch_year: FetchYear, connections: int = 1, empty_days: float = 1
) -> list[StationYear]:
    """Fetch what is not there yet, and give the station-years that the service lacks.

    Its word for that is believed for `empty_days`. A file that it cannot deliver is passed over with a warning.
    """
    url = entry.uris[0]
    # If no file at all is there, the address may have been wrong, and everything is asked for again.
    seconds = empty_days * SECONDS_PER_DAY if any(one.path.exists() for one in wanted) else -1
    missing = [one for one in wanted if not (one.is_complete or is_marked(one.marker, url, seconds))]
    download = _Download(entry, fetch_year, connections)
    download.fetch_all(missing, lambda: next((one for one in wanted if one.path.exists()), None))

    empty = [one for one in wanted if not (one.path.exists() or one.path in download.failures)]
    if len(empty) == len(wanted):
        raise GeowindError(
            f"{entry.label}: all {len(wanted)} station-years came back empty. Check the catalog's address; if it is "
            "right, widen the bounds or years, for a service has records of only some of the stations that it lists."
        )
    if download.failures:
        log.warning(
            "Going on without %d of %d station-years, which the service cannot deliver: %s. `geowind fetch` tries them "
            "again. The first fault: %s",
            len(download.failures),
            len(wanted),
            listing(sorted(path.name.partition(".")[0] for path in download.failures)),
            str(next(iter(download.failures.values()))).partition(". ")[0],
        )
    return empty


def describe_empty(empty: Sequence[StationYear], wanted: Sequence[StationYear]) -> str:
    """Count the station-years that came back empty, and name the stations that have no record at all."""
    stations = {one.site.station_id for one in wanted}
    unserved = sorted(stations - {one.site.station_id for one in wanted if one.path.exists()})
    names = f" ({listing(unserved)})" if unserved else ""
    return (
        f"{len(empty)} of {len(wanted)} station-years came back empty, and {len(unserved)} of {len(stations)} "
        f"stations have no record{names}."
    )
