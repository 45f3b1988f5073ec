"""HTTP with retries, time-outs and a rate limit. An error page or a cut-off body is never returned as data."""

import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from http import HTTPStatus
from pathlib import Path
from typing import Any, TypeVar

import requests

from geowind.core.errors import GeowindError
from geowind.core.files import atomic, is_remote
from geowind.core.mirror import mirrored
from geowind.core.version import __version__

T = TypeVar("T")
Feature = dict[str, Any]
"""A GeoJSON feature."""

ATTEMPTS = 5
FIRST_PAUSE = 2.0
"""The seconds to wait after a first failure. The pause doubles with each further one."""

TIMEOUT = (20, 120)
"""The seconds allowed to connect, and to read. GeoMet has been seen to take half a minute."""

_LONGEST_PAUSE = 300  # seconds, whatever a server's Retry-After asks for
_FEATURES_PER_PAGE = 10_000
_BYTES_PER_WRITE = 8192
_PASSING_FAULTS = (requests.RequestException, ValueError)
_PASSING_REFUSALS = (
    HTTPStatus.REQUEST_TIMEOUT,
    HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE,
    HTTPStatus.TOO_MANY_REQUESTS,
)
_LEADING_BLANKS = b"\xef\xbb\xbf \r\n\t"  # a byte-order mark, and white space


class NotFoundError(GeowindError):
    """The server has no such file."""


def bounds_query(bounds: Sequence[float] | None) -> dict[str, str]:
    """Give the parameter that limits an OGC API query to a box.

    Parameters
    ----------
    bounds : sequence of float or None
        West, south, east and north, in degrees.

    Returns
    -------
    dict
        `bbox`, or nothing if there are no bounds.
    """
    if not bounds:
        return {}
    return {"bbox": ",".join(map(str, bounds))}


class _MirroredSession(requests.Session):
    """A session that stays on the mirror when it is redirected to a public address."""

    def get_redirect_target(self, resp: requests.Response) -> str | None:
        target = super().get_redirect_target(resp)
        return target and mirrored(target)


class Client:
    """A connection that spaces its requests, and repeats those that fail.

    Parameters
    ----------
    requests_a_second : float
        The greatest rate of requests.
    """

    def __init__(self, requests_a_second: float) -> None:
        self._session = _MirroredSession()
        self._session.headers["User-Agent"] = f"geowind/{__version__} (wind mapping; python-requests)"
        self._interval = 1 / requests_a_second
        self._next_request_time = 0.0

    def retry(self, url: str, work: Callable[[], T], faults: tuple[type[Exception], ...] = _PASSING_FAULTS) -> T:
        """Try something until it succeeds, with growing pauses.

        Parameters
        ----------
        url : str
            The address to name if every attempt fails.
        work : callable
            One attempt. A GeowindError from it is final.
        faults : tuple of type, optional
            The errors that are worth another attempt. By default, those of a request and of an unsound answer.

        Returns
        -------
        object
            What `work` returned.

        Raises
        ------
        GeowindError
            If all five attempts fail.
        """
        for attempt in range(ATTEMPTS):
            time.sleep(max(self._next_request_time - time.monotonic(), 0))
            self._next_request_time = time.monotonic() + self._interval
            try:
                return work()
            except GeowindError:
                raise
            except faults as error:
                cause = _short_cause(error)
                self._pause_for(FIRST_PAUSE * 2**attempt)
        raise GeowindError(
            f"{url}: no sound answer in {ATTEMPTS} attempts ({cause}). Check the connection and run the same command "
            "again: what was fetched is kept."
        )

    def _pause_for(self, seconds: float) -> None:
        """Make the next attempt wait at least this long."""
        self._next_request_time = max(self._next_request_time, time.monotonic() + seconds)

    def _get(self, url: str, **options: Any) -> requests.Response:
        """Send one request. A refusal that another attempt cannot mend raises a GeowindError."""
        address = mirrored(url)
        if not is_remote(address):
            raise GeowindError(f"{url}: a mirror's folder cannot answer a query. Use a server, or fetch without it.")
        response = self._session.get(address, timeout=TIMEOUT, **options)
        retry_after = response.headers.get("Retry-After", "")
        if retry_after.isdigit():
            self._pause_for(min(int(retry_after), _LONGEST_PAUSE))
        status = response.status_code
        if 400 <= status < 500 and status not in _PASSING_REFUSALS:
            error_type = NotFoundError if status == HTTPStatus.NOT_FOUND else GeowindError
            raise error_type(f"{address}: the server answers {status} {response.reason}. Check the catalog's address.")
        return response

    def features(self, url: str, parameters: Mapping[str, Any]) -> list[Feature]:
        """Fetch every feature of an OGC API query, however many the server puts on a page.

        Parameters
        ----------
        url : str
            The address of a collection's items.
        parameters : mapping
            The query.

        Returns
        -------
        list of dict
            The GeoJSON features of all the pages, in order.

        Raises
        ------
        GeowindError
            If the server refuses the query, or gives no sound answer for a page.
        """
        features: list[Feature] = []
        has_more = True
        while has_more:
            page, has_more = self.retry(url, partial(self._page, url, parameters, len(features)))
            features += page
        return features

    def _page(self, url: str, parameters: Mapping[str, Any], offset: int) -> tuple[list[Feature], bool]:
        """Fetch the features from an offset on, and say whether more follow."""
        response = self._get(url, params={**parameters, "f": "json", "limit": _FEATURES_PER_PAGE, "offset": offset})
        response.raise_for_status()
        content = response.json()
        if not isinstance(content, dict) or not isinstance(content.get("features"), list):
            raise ValueError("the answer is not a feature collection")
        features = content["features"]
        total = content.get("numberMatched")
        if total is None:
            links = content.get("links", ())
            return features, bool(features) and any(link.get("rel") == "next" for link in links)
        if not features and offset < total:
            raise ValueError(f"the pages end at {offset} of {total} rows")
        return features, offset + len(features) < total

    def download(self, url: str, path: Path, check: Callable[[Path], object] | None = None) -> None:
        """Save a file. A broken transfer continues where it stopped, provided that the file has not changed.

        Parameters
        ----------
        url : str
            The file's address.
        path : Path
            Where it goes. Nothing appears there until it is whole and has been checked.
        check : callable, optional
            Takes the downloaded file, and raises a GeowindError or a ValueError if it is unsound. It is then fetched
            again. An empty file, or one that begins like a web page, is always unsound.

        Raises
        ------
        NotFoundError
            If the server has no such file.
        GeowindError
            If the server refuses otherwise, or gives no sound file.
        """
        if not is_remote(mirrored(url)):
            _copy_from_mirror(url, path, check)
            return
        part_file = path.with_name(f".{path.name}.part")
        version_file = path.with_name(f".{path.name}.version")
        path.parent.mkdir(parents=True, exist_ok=True)

        def attempt() -> None:
            self._transfer(url, part_file, version_file)
            _discard_if_unsound(part_file, check)

        try:
            self.retry(url, attempt)
            part_file.replace(path)
        finally:
            if not part_file.exists():
                version_file.unlink(missing_ok=True)

    def _transfer(self, url: str, part_file: Path, version_file: Path) -> None:
        """Fetch the rest of a file, or all of it if the server's version is not the one that was begun."""
        headers = {"Accept-Encoding": "identity"}
        version = version_file.read_text() if part_file.exists() and version_file.exists() else ""
        if version:
            headers["Range"] = f"bytes={part_file.stat().st_size}-"
            headers["If-Range"] = version
        with self._get(url, headers=headers, stream=True) as response:
            if response.status_code == HTTPStatus.REQUESTED_RANGE_NOT_SATISFIABLE:
                part_file.unlink()  # so that the next attempt starts afresh
            response.raise_for_status()
            is_resumed = response.status_code == HTTPStatus.PARTIAL_CONTENT
            if not is_resumed:
                version_file.write_text(response.headers.get("ETag") or response.headers.get("Last-Modified", ""))
            with part_file.open("ab" if is_resumed else "wb") as file:
                file.writelines(response.iter_content(_BYTES_PER_WRITE))


def _copy_from_mirror(url: str, path: Path, check: Callable[[Path], object] | None) -> None:
    source = Path(mirrored(url))
    if not source.is_file():
        raise NotFoundError(f"{url}: the mirror has no file {source}. Put it there, with `geowind fetch`.")
    with atomic(path) as scratch:
        shutil.copyfile(source, scratch)
        try:
            _discard_if_unsound(scratch, check)
        except ValueError as error:
            raise GeowindError(f"{source}: the mirror's file is not sound ({error}). Replace it.") from None


def _short_cause(error: Exception) -> str:
    """Put an error into a few words. The text of a connection error is too long to show."""
    if isinstance(error, requests.ConnectionError) or not str(error):
        return type(error).__name__
    return str(error)


def _discard_if_unsound(path: Path, check: Callable[[Path], object] | None) -> None:
    """Delete a download that is not data, and raise a ValueError so that it is tried again."""
    try:
        with path.open("rb") as file:
            start = file.read(512).lstrip(_LEADING_BLANKS)
        if not start or start.startswith(b"<"):
            raise ValueError("the server sent an empty file or a web page")
        if check is not None:
            check(path)
    except (GeowindError, ValueError) as error:
        path.unlink()
        raise ValueError(str(error).removeprefix(f"{path}: ")) from None
