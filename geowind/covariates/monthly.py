"""Sources that may have a band for each month: the air's temperature, and the wind at sea."""

import re
from dataclasses import replace
from typing import Any

from geowind.covariates.landscape import Landscape, Sources
from geowind.covariates.origins import Reading
from geowind.rasters.lattice import Lattice
from geowind.rasters.pyramid import Pyramid
from geowind.rasters.raster import Mosaic, open_rasters


def band_names(landscape: Landscape, name: str) -> tuple[str, ...]:
    """Give the description of each band of a source, or one empty name if the source chooses its own `band`."""
    raster = landscape.sources[name].rasters[0]
    if not isinstance(raster, Mosaic) or "band" in landscape.entries[name].model_fields_set:
        return ("",)

    def describe(dataset: Any) -> tuple[str, ...]:
        return tuple(description or "" for description in dataset.descriptions)

    return raster.parts[0].file.header.use(describe)


def month_bands(names: tuple[str, ...]) -> list[int]:
    """Number the bands of January to December, if there are twelve.

    A thirteenth band is the year's. It is the first, unless only the last is described so.
    """
    if len(names) not in (12, 13):
        return []
    year_is_first = len(names) == 13 and not re.search(r"(?i)\bann|year", names[-1])
    return list(range(1 + year_is_first, 13 + year_is_first))


def band_pyramid(landscape: Landscape, name: str, band: int | None, cell: float) -> Pyramid:
    """Give the pyramid of one band of a source, or of the source as it is named, from cells of `cell` metres up."""

    def build() -> Pyramid:
        source = replace(landscape.sources[name], finest=Lattice(cell))
        if band:
            entry = Sources(landscape.crs, landscape.entries).in_roles()[name]
            source = replace(source, rasters=open_rasters(entry.model_copy(update={"band": band})))
        return source.values(landscape.cache)

    return landscape.derived(Reading(name, f"band {band} from {cell:g} m"), build)
