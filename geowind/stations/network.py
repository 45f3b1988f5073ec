"""From many files to one checked record for each station."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from geowind.core.documents import documents, paths_in
from geowind.core.entries import Entry
from geowind.core.errors import GeowindError, listing
from geowind.core.files import is_remote
from geowind.core.progress import log, track
from geowind.stations.joining import JoinedRecord, Site, by_height_history, join_station, without_blanks
from geowind.stations.piece import HeightHistory, Piece, Reading
from geowind.stations.quality import Finding, clean
from geowind.stations.readers import read_document
from geowind.stations.record import Record
from geowind.stations.settings import StationSettings
from geowind.stations.sites import listed_as, read_sites
from geowind.tables.vocabulary import AVERAGING

_MOST_READINGS = 12  # lines in the log
_WINDIEST_RECORD = 25.0  # m/s. The windiest place on Earth has a mean of about 20.
_FEWEST_TO_JUDGE = 6  # values
_TOO_FAST = f"a mean speed above {_WINDIEST_RECORD:g} m/s is no wind's. Check the column of speeds and its unit."
_JOINED_BY_HEADER = (
    "these files name no station and no position, so their anemometers with the same header are joined. If they are of "
    "different places, add a column station_id to each."
)
_REMEDY_BY_CLOCK = {
    "unknown": "State `timezone` for the records (UTC, local, an offset in hours or a zone's name).",
    "local": "State `timezone` as hours from UTC, or add `utc_offset_h` to the sites table.",
}


@dataclass
class Network:
    """The checked records of a set of stations.

    Attributes
    ----------
    origin : str
        How messages name the source.
    records : dict of str to Record
        Each station's observations, in time order.
    sites : dict of str to dict
        What is known of each station, such as its `lon`, `lat` and `height_m`.
    findings : list of Finding
        What the checks found.
    readings : list of str
        How the files were read, with one line for each layout or anemometer.
    """

    origin: str
    records: dict[str, Record] = field(default_factory=dict)
    sites: dict[str, dict[str, Any]] = field(default_factory=dict)
    findings: list[Finding] = field(default_factory=list)
    readings: list[str] = field(default_factory=list)

    def add(self, joined: JoinedRecord, checks: bool) -> None:
        """Add a station, with those of its values that pass the checks."""
        if joined.station in self.records:
            raise GeowindError(f"{self.origin}: a station and a mast's height are both {joined.station}. Rename one.")
        record, findings = clean(joined.station, joined.record, checks)
        self.records[joined.station] = record
        self.sites[joined.station] = joined.site
        self.findings += joined.findings + findings

    def require_positions(self) -> None:
        """Check that every station has a position."""
        unplaced = [station for station, site in self.sites.items() if "lon" not in site or "lat" not in site]
        if unplaced:
            raise GeowindError(
                f"{self.origin}: no position for the stations {listing(unplaced)}. List them with station_id, lon and "
                "lat in a sites table (`sites`, --sites), or under `stations.exclude`."
            )

    def keep_hourly(self) -> None:
        """Leave out, with a warning, the records of daily or longer means, which would be taken for single hours."""
        of_means = [
            station
            for station, record in self.records.items()
            if record.holds_means(self.sites[station].get(AVERAGING.name, 0))
        ]
        if len(of_means) == len(self.records):
            raise GeowindError(f"{self.origin}: it holds daily or longer means, and this needs hours. Give those.")
        if of_means:
            log.warning("%s: %s hold daily or longer means, and are left out.", self.origin, listing(of_means))
        for station in of_means:
            del self.records[station], self.sites[station]

    def require_utc(self) -> None:
        """Check that every record is in UTC, and warn of those whose zone was only assumed."""
        for clock, remedy in _REMEDY_BY_CLOCK.items():
            stations = [station for station, record in self.records.items() if record.clock == clock]
            if stations:
                raise GeowindError(f"{self.origin}: the times of {listing(stations)} have no known time zone. {remedy}")
        assumed = [finding for finding in self.findings if finding.check == "assumed_time_zone"]
        if assumed:
            log.warning(
                "%s: the time zone is assumed from the province and the position, and may be an hour wrong, for %s. To "
                "settle it, state `timezone`, or give `utc_offset_h` or `timezone` in the sites table.",
                self.origin,
                listing(f"{finding.station_id} ({finding.detail.partition(',')[0]})" for finding in assumed),
            )


class RecordFile(NamedTuple):
    """A file of records, and the entry that names it."""

    path: Path
    entry: Entry


def record_files(settings: StationSettings) -> list[RecordFile]:
    """List every file of a network's records."""
    for entry in settings.records:
        if is_remote(entry.uris[0]) and not entry.needs_fetching:
            raise GeowindError(
                f"{entry.label}: records are not read in place. Add `fetch: file`, and run `geowind fetch`."
            )
    files = []
    for entry in settings.records:
        for name in entry.files():
            files += [RecordFile(path, entry) for path in paths_in(name)]
    return files


def _options_of(entry: Entry) -> str:
    """Give a text that is the same for files that were named together, and so share their keys."""
    return repr(entry.options()) + str(entry.height)


def _pieces(settings: StationSettings, files: list[RecordFile], findings: list[Finding]) -> Iterator[Piece]:
    """Read every file, and add to `findings` those that are skipped. Then warn of the keys that no file used."""

    def read_or_skip(name: str, read: Callable[[], Iterable[Any]]) -> list[Any]:
        try:
            return list(read())
        except GeowindError as error:
            if not settings.skip_bad:
                hint = " To go on without it, pass --skip-bad." if len(files) > 1 else ""
                raise GeowindError(f"{error}{hint}") from None
            log.warning("Skipped %s", error)
            findings.append(Finding("", "unreadable_file", "file skipped", 0, Path(name).name))
            return []

    used_keys: dict[str, set[str]] = defaultdict(set)
    for path, entry in track(files, "Reading records", len(files)):
        for document in read_or_skip(str(path), partial(documents, path, entry.encoding)):
            pieces = read_or_skip(document.name, partial(read_document, document, entry))
            # Each piece leaves the list as it is handed over, so that none stays in memory longer than it is needed.
            pieces.reverse()
            while pieces:
                used_keys[_options_of(entry)] |= pieces[-1].keys
                yield pieces.pop()
    for entry in settings.records:
        if used := used_keys[_options_of(entry)]:
            entry.warn_of_unused("these records, which settle that themselves or have no use for it", used)


def announce_readings(readings: list[str]) -> None:
    """Log how the files were read."""
    for line in readings[:_MOST_READINGS]:
        log.info("Read %s.", line)
    if len(readings) > _MOST_READINGS:
        log.info("%d more layouts or anemometers were read.", len(readings) - _MOST_READINGS)


def _warnings(pieces: list[Piece], site: Site, record: Record) -> Iterator[tuple[str, str]]:
    """Yield the file and the text of each warning about a station's pieces that its site does not settle."""
    is_of_several_files = len({piece.station for piece in pieces}) > 1
    is_too_fast = len(record) >= _FEWEST_TO_JUDGE and record.speed.mean() > _WINDIEST_RECORD
    for piece in pieces:
        yield from ((piece.origin, notice.text) for notice in piece.notices if notice.settled_by not in site)
        if piece.is_nameless and is_of_several_files:
            yield piece.origin, _JOINED_BY_HEADER
        if is_too_fast:
            yield piece.origin, _TOO_FAST


def _with_height_history(pieces: list[Piece], histories: Mapping[str, HeightHistory]) -> list[Piece]:
    return [part for piece in pieces for part in by_height_history(piece, histories.get(piece.station, ()))]


def read_network(settings: StationSettings, files: list[RecordFile] | None = None) -> Network:
    """Read, join and check the records of one network. Its `sites` outrank what the records' files say of a station.

    With `files`, only those are read, and the caller announces how.
    """
    network = Network(settings.records[0].label)
    pieces_by_station: dict[str, list[Piece]] = defaultdict(list)
    listed: dict[str, Site] = {}
    histories: dict[str, HeightHistory] = {}
    files_by_reading: dict[Reading | None, set[str]] = defaultdict(set)
    excluded = set(settings.exclude)
    no_record = f"{network.origin}: no station record was found. Give files with times and wind speeds."
    for piece in _pieces(settings, files or record_files(settings), network.findings):
        own_name = piece.sensor or piece.station
        station = settings.merge.get(own_name, own_name)
        if not piece.station:  # No row of a batch met `where`.
            no_record = piece.notices[0].text
        elif piece.height_history:
            histories[piece.station] = piece.height_history
        elif piece.record is None:
            listed[piece.station] = without_blanks(piece.site)
        elif piece.reading and excluded.isdisjoint({piece.station, own_name, station}):
            pieces_by_station[station].append(piece)
    if settings.sites:
        for station, site in read_sites(settings.sites).to_dict("index").items():
            listed[station] = without_blanks(site)
    if not pieces_by_station:
        raise GeowindError(no_record)
    for station, identifier in listed_as(pieces_by_station, listed).items():
        listed[station] = listed[identifier]

    for station, pieces in pieces_by_station.items():
        if "height_m" not in listed.get(station, {}):
            pieces[:] = _with_height_history(pieces, histories)
        for piece in pieces:
            files_by_reading[piece.reading].add(piece.origin)

    network.readings = [f"{listing(sorted(files), 1)} as {reading}" for reading, files in files_by_reading.items()]
    if files is None:
        announce_readings(network.readings)

    files_by_warning: dict[str, set[str]] = defaultdict(set)
    for station in sorted(pieces_by_station):
        pieces = pieces_by_station.pop(station)
        for joined in join_station(station, pieces, listed, settings.keep_first):
            if joined.station not in excluded:
                network.add(joined, settings.checks)
                for origin, text in _warnings(pieces, joined.site, network.records[joined.station]):
                    files_by_warning[text].add(origin)
    for text, origins in files_by_warning.items():
        log.warning("%s: %s", listing(sorted(origins), 1), text)
    if not network.records:
        raise GeowindError(f"{network.origin}: every station is excluded. Shorten `stations.exclude`.")
    if settings.sites:  # The message then names the sites table, which is the file to correct.
        replace(network, origin=settings.sites.label).require_positions()
    return network
