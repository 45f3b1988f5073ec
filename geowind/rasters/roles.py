"""What a raster is read as, which decides the keys that apply to it and the values that it may hold."""

from enum import StrEnum
from typing import Any

from geowind.core.entries import Entry
from geowind.core.text import plain


class Role(StrEnum):
    """What a study reads a raster as. Each value is the wording that messages use."""

    ELEVATION = "a DEM"
    LAND_COVER = "land cover"
    LAND_WATER = "a land-water mask"
    TEMPERATURE = "air temperature"
    SEA_WIND = "the wind at sea"
    EXTRA = "an extra covariate"


class RasterEntry(Entry):
    """A source together with its role in a study.

    Attributes
    ----------
    role : Role
        What it is read as. The other attributes are those of `Entry`.
    """

    role: Role


_KEYS_OF_ROLES = {
    Role.ELEVATION: {"units"},
    Role.LAND_COVER: {"legend"},
    Role.LAND_WATER: set(),
    Role.TEMPERATURE: {"units"},
    Role.SEA_WIND: {"units", "height"},
    Role.EXTRA: {"units", "height"},
}
_KEYS_OF_FORMS = {
    "rasters": {"layer", "band", "crs", "nodata", "scale", "offset", "overviews", "tile_degrees", "skip_absent"},
    "contours": {"crs"},
    "polygons": {"layer", "crs", "overviews"},
    "a reanalysis": {"layer", "quantile"},
}
_NO_UNIT = ("class", "classes", "1")


def in_role(entry: Entry, role: Role) -> RasterEntry:
    """Give a source its role.

    Parameters
    ----------
    entry : Entry
        The source.
    role : Role
        What it is to be read as.

    Returns
    -------
    RasterEntry
        A copy, which still knows which keys the user wrote.
    """
    fields: dict[str, Any] = dict(entry) | {"role": role}
    return RasterEntry.model_construct(entry.model_fields_set, **fields)


def role_of(entry: Entry) -> Role | None:
    """Give a source's role.

    Parameters
    ----------
    entry : Entry
        The source.

    Returns
    -------
    Role or None
        None if it is opened outside a study.
    """
    return entry.role if isinstance(entry, RasterEntry) else None


def holds_classes(entry: Entry) -> bool:
    """Say whether a source's values are class codes, and not quantities.

    Parameters
    ----------
    entry : Entry
        The source.

    Returns
    -------
    bool
        True for land cover and for a land-water mask, whose codes are checked against a legend.
    """
    return role_of(entry) in (Role.LAND_COVER, Role.LAND_WATER)


def warn_of_unused_keys(entry: RasterEntry, form: str) -> None:
    """Warn of the keys that mean nothing for a source.

    Parameters
    ----------
    entry : RasterEntry
        The source.
    form : {"rasters", "contours", "polygons", "a reanalysis"}
        What its files hold.
    """
    used = {"fill", "finest_cell", *_KEYS_OF_ROLES[entry.role], *_KEYS_OF_FORMS[form]}
    if entry.fill is not None or entry.tile_degrees:
        used.add("coverage")
    if holds_classes(entry) and plain(entry.units) in _NO_UNIT:
        used.add("units")
    entry.warn_of_unused(entry.role if form == "rasters" else f"{entry.role} made from {form}", used)
