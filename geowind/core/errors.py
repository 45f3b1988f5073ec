"""The error that users see, and the wording that its messages share."""

import difflib
from collections.abc import Iterable

_MOST_CHOICES = 30


class GeowindError(Exception):
    """The error for bad input or a failed step.

    Its message names the file, the cause and a remedy, and can be shown to a user as it is. The command line prints
    that message without a traceback.

    Examples
    --------
    >>> import geowind
    >>> try:
    ...     geowind.load_study("absent.yaml")
    ... except geowind.GeowindError as error:
    ...     print(error)
    absent.yaml: no such file. Check the path; in a study it is relative to the study file.
    """


def suggestion(word: object, known: Iterable[str]) -> str:
    """Write the sentence that follows the refusal of an unknown word.

    Parameters
    ----------
    word : object
        What the user wrote.
    known : iterable of str
        The words that are accepted.

    Returns
    -------
    str
        A sentence that offers the nearest accepted word, or lists the choices if none is near.
    """
    choices = list(known)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {listing(choices, _MOST_CHOICES)}."


def install_hint(extra: str) -> str:
    """Say how to install an extra. It is never by geowind's name, which on PyPI is not ours."""
    return f"Install the extra: in your clone of geowind, run pip install '.[{extra}]'"


def listing(items: Iterable[object], most: int = 8) -> str:
    """List the first few items for a message, and count the rest.

    Parameters
    ----------
    items : iterable
        The items.
    most : int
        How many to name.

    Returns
    -------
    str
        Text such as "a, b and 3 more".
    """
    words = [str(item) for item in items]
    text = ", ".join(words[:most])
    if len(words) > most:
        text += f" and {len(words) - most} more"
    return text
