"""Seasons, named by their months."""

from collections.abc import Sequence

_INITIALS = "JFMAMJJASOND"


def parse_season(season: str | int | Sequence[int]) -> tuple[int, ...]:
    """Months in order, from initials such as 'DJF' or numbers such as '12,1,2'; raises ValueError."""
    if isinstance(season, str) and season.isalpha():
        if season.lower() in ("annual", "year", "all"):
            return tuple(range(1, 13))
        starts = [month for month in range(12) if (_INITIALS * 2)[month:].startswith(season.upper())]
        if len(starts) == 1 and len(season) <= 12:
            return tuple((starts[0] + step) % 12 + 1 for step in range(len(season)))
    else:
        words = str(season).split(",") if isinstance(season, str | int) else [str(month) for month in season]
        months = tuple(int(word) if word.strip().isdigit() else 0 for word in words)
        if months and len(set(months)) == len(months) and set(months) <= set(range(1, 13)):
            return months
    raise ValueError(f"'{season}' is not a season. Give initials of consecutive months (DJF), or numbers (12,1,2).")


def season_name(months: Sequence[int]) -> str:
    return "".join(_INITIALS[month - 1] for month in months) if len(months) > 1 else f"month {months[0]}"
