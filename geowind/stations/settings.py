"""The `stations` section of a study."""

import re
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, NonNegativeInt, model_validator

from geowind.core.entries import Entry, Source, SourceList
from geowind.core.seasons import parse_season
from geowind.core.settings import Settings
from geowind.distributions.levels import PROBABILITIES
from geowind.stations.pspline import EXCEEDANCE
from geowind.stations.quality import Completeness, Doubt

_HOURS_NEEDED_PER_YEAR = 4000


def _rising(levels: tuple[float, ...]) -> tuple[float, ...]:
    if not levels or not all(lower < upper for lower, upper in pairwise((0, *levels, 1))):
        raise ValueError("give rising fractions between 0 and 1, such as [0.1, 0.5, 0.9].")
    return levels


def _network_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w .-]*", name):
        raise ValueError(f"got {name!r}. Begin with a letter or a digit, and use only those, spaces, '_', '.' and '-'.")
    return name


def _months_of(season: Any) -> tuple[int, ...]:
    return parse_season(season) if season else ()


Probabilities = Annotated[tuple[float, ...], AfterValidator(_rising)]
"""The levels of some quantiles: rising fractions between 0 and 1."""


class NetworkSettings(Settings):
    """Stations that share instruments and practice, and so an offset and a noise.

    Attributes
    ----------
    name : str or None
        The network's name. By default it is numbered.
    records : tuple of Entry
        Its files of observations.
    sites : Entry or None
        A table of the stations' positions.
    summary : Entry or None
        A ready table of stations, in place of `records`.
    surface : {"water"} or None
        It says that all its stations are buoys or platforms.
    """

    name: Annotated[str, AfterValidator(_network_name)] | None = None
    records: SourceList = ()
    sites: Source | None = None
    summary: Source | None = None
    surface: Literal["water"] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        if bool(self.records) == bool(self.summary):
            raise ValueError("give a network either `records` or `summary`, with `sites` if it lacks positions.")
        return self


class StationSettings(Settings):
    """The `stations` section. `docs/study.md` describes each key in full.

    Attributes
    ----------
    records, sites, summary, surface
        The section's own sources, as in `NetworkSettings`. `records` and `summary` are each a network of that name.
    networks : tuple of NetworkSettings
        Further networks.
    reference : str or None
        The network that the map stands for. The default is the first.
    period : {"auto", "none"} or tuple of int
        The years to which the stations are brought.
    min_hours : int or None
        The fewest valid hours that a station may have. `hours_needed` applies the default.
    season, years
        The months to use, from 1 to 12, and the first and the last year. By default all are used.
    probabilities : tuple of float
        The levels of the quantiles.
    quantiles : {"empirical", "pspline"}
        How the quantiles are estimated.
    calms : {"keep", "drop"}
        Whether calm hours count.
    exclude : tuple of str
        The stations to leave out.
    merge : dict of str to str
        The new identifier of each station that was renumbered, by its old one.
    skip_bad : bool
        Whether to go on without the files that cannot be read.
    keep_first : bool
        Whether repeated times may have different speeds, of which the first is kept.
    checks : bool
        Whether to drop spikes and stuck runs.
    drop : tuple of str
        The doubts that leave a station out.
    completeness : {"papers", "thesis", "valid_year"} or None
        A published rule that each record must meet.
    """

    records: SourceList = ()
    sites: Source | None = None
    summary: Source | None = None
    surface: Literal["water"] | None = None
    networks: tuple[NetworkSettings, ...] = ()
    reference: str | None = None
    period: Literal["auto", "none"] | tuple[int, int] = "auto"
    min_hours: NonNegativeInt | None = None
    season: Annotated[tuple[int, ...], BeforeValidator(_months_of)] = ()
    years: tuple[int, int] | None = None
    probabilities: Probabilities = PROBABILITIES
    quantiles: Literal["empirical", "pspline"] = "empirical"
    calms: Literal["keep", "drop"] = "keep"
    exclude: tuple[str, ...] = ()
    merge: dict[str, str] = {}  # noqa: RUF012 (pydantic copies defaults)
    skip_bad: bool = False
    keep_first: bool = False
    checks: bool = True
    drop: tuple[Doubt, ...] = ()
    completeness: Completeness | None = None

    @model_validator(mode="before")
    @classmethod
    def _the_splines_own_levels(cls, given: Any) -> Any:
        """Give the P-spline the levels of its paper, unless others are stated."""
        if isinstance(given, dict) and given.get("quantiles") == "pspline":
            levels = [round(1 - percent / 100, 6) for percent in EXCEEDANCE]
            return {"probabilities": levels, **given}
        return given

    @model_validator(mode="after")
    def _complete(self) -> Self:
        """Refuse keys that are valid one by one, but not together."""
        names = [name for name, _ in self._named_networks()]
        if not names:
            raise ValueError("give `records` (with `sites` if they lack positions), `summary` or `networks`.")
        if len(set(names)) < len(names):
            raise ValueError("two networks have the same name. Rename one.")
        if isinstance(self.period, tuple) and self.period[0] > self.period[1]:
            raise ValueError("`period` ends before it begins. Give the first year, then the last.")
        if len(self.probabilities) < 3:
            raise ValueError("a distribution needs at least three `probabilities`. Add some.")
        return self

    @property
    def hours_needed(self) -> int:
        """The fewest valid hours that a station may have: by default 4,000, or in proportion for a season."""
        if self.min_hours is not None:
            return self.min_hours
        month_count = len(self.season) or 12
        return _HOURS_NEEDED_PER_YEAR * month_count // 12

    def _named_networks(self) -> list[tuple[str, NetworkSettings]]:
        """List the networks with their names. The section's own `records` and `summary` come first."""
        named = []
        if self.records:
            named.append(("records", NetworkSettings(records=self.records, sites=self.sites, surface=self.surface)))
        if self.summary:
            named.append(("summary", NetworkSettings(summary=self.summary, sites=self.sites, surface=self.surface)))
        for number, network in enumerate(self.networks, 1):
            named.append((network.name or f"network {number}", network))
        return named

    def split(self) -> dict[str, Self]:
        """Split the section into its networks.

        Returns
        -------
        dict of str to StationSettings
            For each network's name, the settings of a study that has that network alone.
        """
        sections = {}
        for name, network in self._named_networks():
            own_keys = {key: value for key, value in network if key != "name"}
            sections[name] = self.model_copy(update=own_keys | {"networks": ()})
        return sections

    def hourly(self) -> Self:
        """Choose the network from which to take hourly records.

        Returns
        -------
        StationSettings
            The settings of the reference network if it has records, or else of the first that has. If none has, they
            are this section's own.
        """
        with_records = {name: section for name, section in self.split().items() if section.records}
        if self.reference and self.reference in with_records:
            return with_records[self.reference]
        return next(iter(with_records.values()), self)

    def sources(self) -> dict[str, Entry]:
        """List every source that the section names.

        Returns
        -------
        dict of str to Entry
            Each source by its key in the study, such as "stations.sites" or "stations.records, no. 2".
        """
        sections: dict[str, StationSettings | NetworkSettings] = {"stations": self}
        for number, network in enumerate(self.networks, 1):
            sections[f"stations.networks.{network.name or number}"] = network
        entries: dict[str, Entry | None] = {}
        for key, section in sections.items():
            for number, entry in enumerate(section.records, 1):
                name = f"{key}.records" if number == 1 else f"{key}.records, no. {number}"
                entries[name] = entry
            entries[f"{key}.sites"] = section.sites
            entries[f"{key}.summary"] = section.summary
        return {name: entry for name, entry in entries.items() if entry}
