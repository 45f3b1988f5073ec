"""What a table of stations says of them above its header, and what it says that cannot be used."""

import re
from typing import Any

from geowind.core.text import plain
from geowind.tables.frames import Rows
from geowind.tables.preamble import stated_measure, stated_position, stated_values
from geowind.tables.unread import Topic
from geowind.tables.vocabulary import ANEMOMETER_HEIGHT, ELEVATION

HEIGHT = Topic(
    "the anemometer's height",
    "heights?|hgt|ht|hauteur|\\w*hoe?he|altura|agl|levels?|z",
    "If it does, state `height` (--height), or name its column (--column height=NAME). If not, state a height of 10.",
    "height_m",
    phrase=r"above.(the.)?ground|dessus.du.sol|ber.grund|(anemometer|sensor|mast)\b.*\d ?(m|ft|feet|met\w+)\b(?!/)",
)
HEIGHT_IN_LIST = HEIGHT._replace(
    words="heights?|hgt|ht|hauteur|\\w*hoe?he|altura|agl",
    remedy="If it does, give it in a column height_m. If it is the ground's, call it elevation_m.",
)
POSITION = Topic(
    "a position",
    "lat|lon|latitude|longitude|coord\\w*|position|easting|northing|gps|utm",
    "Give decimal degrees in the columns lon and lat, or in a sites table (`sites`, --sites).",
    "lon",
    phrase=r"\d ?°[\d.'′\"″ ]*[NS]\b",
)
ZONE = Topic("the time zone", "timezone|zone|tz|utc|gmt", "State `timezone` (--timezone).", "utc_offset_h")
UNIT_OF_COLUMN = Topic(
    "a unit", "units?|uom|unites?|einheit", "End the name of the column that it is for in that unit.", in_preamble=False
)
SEASON = Topic("a season", "seasons?|saison", "For a part of the year, give monthly means and state `season`.")
FACTOR = Topic(
    "a factor on the speeds",
    "scale|scaled|scaling|multipl\\w+|factor|calibration",
    "If the speeds still need it, state `scale` (--scale).",
)
QUALITY = Topic(
    "the quality of the speeds",
    "flags?|qc|qa|quality|qualite|valid|validity|suspect",
    "To keep only the good rows, state `where` (--where COLUMN=VALUE).",
    if_it_varies=True,
)
AVERAGING = Topic(
    "the averaging period",
    "averaging|aggregation",
    "Give it with its unit, as in 10 min or 24 h.",
    phrase=r"(daily|monthly|24.?h\w*).(mean|average|avg)",
)

BARE_HEIGHT = ("height", "hauteur", "hohe", "hoehe", "altura")
# Prose that a height follows, as in "Wind speed measured at 80 m".
_WIND_AT = r"(\w+_)?(wind|speeds?|anemometer)(_\w+)?_at|(measured|measurements?)_at"
_NSRDB_HEIGHT = 2.0  # m. Its wind is MERRA-2's at that height since version 3, which its files do not say.


def stated_site(rows: Rows, with_height: bool = True) -> tuple[dict[str, Any], str]:
    """Read the position, the elevation and the anemometer's height from a preamble.

    The text that comes with them is the warning to give if that height is used, or is empty if it is beyond doubt.
    """
    site: dict[str, Any] = stated_position(rows)
    elevation = stated_measure(rows, ELEVATION)
    if site and elevation is not None:
        site["elevation_m"] = elevation
    if not with_height:
        return site, ""
    doubt = ""
    height = stated_measure(rows, ANEMOMETER_HEIGHT, _WIND_AT)
    if height is None:
        height = stated_measure(rows, ANEMOMETER_HEIGHT, "|".join(BARE_HEIGHT))
        if height and elevation is None:
            doubt = f"its height of {height:g} m is taken as the anemometer's, and not as the ground's elevation"
    if height is None and re.match("nsrdb", plain(stated_values(rows).get("source", ""))):
        height = _NSRDB_HEIGHT
        doubt = f"the wind of the NSRDB is taken to be at {height:g} m, as it is since version 3"
    if height:
        site["height_m"] = height
    return site, doubt and f"{doubt}. To settle it, state `height` (--height)."
