"""The error that users see, and the wording that its messages share."""

import difflib
from collections.abc import Iterable


class GeowindError(Exception):
    """Bad input or a failed step. The message names the file, the cause and the remedy."""


def suggestion(word: object, known: Iterable[str]) -> str:
    """A sentence that offers the nearest known word, or else lists them."""
    options = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), options, n=1)
    return f"Did you mean '{nearest[0]}'?" if nearest else f"Choose from: {listing(options, 30)}."


def listing(items: Iterable[object], most: int = 8) -> str:
    """The first few items, and how many more there are."""
    words = [str(item) for item in items]
    more = f" and {len(words) - most} more" if len(words) > most else ""
    return ", ".join(words[:most]) + more
