"""The viewer's web application: the page, its tiles and its API. `docs/viewer.md` lists the addresses."""

import asyncio
import json
import math
from collections.abc import Callable
from functools import cached_property, partial
from importlib.resources import files
from pathlib import Path
from typing import Any, TypeVar

import anyio
import pandas as pd
from cachetools import LRUCache
from starlette.applications import Starlette
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import Request
from starlette.responses import JSONResponse, Response
from starlette.routing import Route
from xstatic.pkg import leaflet

from geowind.core.errors import GeowindError, suggestion
from geowind.core.threads import core_count
from geowind.covariates.landscape import ELEVATION
from geowind.distributions.energy import PowerCurve
from geowind.distributions.height import STATION_HEIGHT
from geowind.export.wasp import mapped_tab
from geowind.tables.writing import as_text
from geowind.turbines.curves import library_turbines, read_power_curve
from geowind.viewer import tiles
from geowind.viewer.atlas import Atlas
from geowind.viewer.bands import Band
from geowind.viewer.guard import HostGuard
from geowind.viewer.polygons import read_body, read_polygon
from geowind.viewer.requests import Query, tile_of
from geowind.viewer.sites import Hub, Site

T = TypeVar("T")
_KEPT_TILE_BYTES = 16 << 20
_LARGEST_VALUE = 1e12
_SITE_PARAMETERS = ("lon", "lat", "hub_height_m", "turbine", "rotor_diameter_m", "rated_kw")
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def make_app(atlas: Atlas, host: str) -> Starlette:
    """Make the web application.

    Parameters
    ----------
    atlas : Atlas
        What it shows.
    host : str
        Where the server listens, which decides the names that a request may use.

    Returns
    -------
    starlette.applications.Starlette
        An ASGI application.
    """
    endpoints = _Endpoints(atlas)
    routes = [
        Route("/", endpoints.page_file),
        Route("/static/{name}", endpoints.page_file),
        Route("/tiles/{column}/{z}/{x}/{y}.png", endpoints.colour_tile),
        Route("/shading/{z}/{x}/{y}.png", endpoints.shading_tile),
        Route("/hatching/{z}/{x}/{y}.png", endpoints.hatching_tile),
        Route("/land/{z}/{x}/{y}.png", endpoints.land_tile),
        Route("/api/map", endpoints.map),
        Route("/api/borders", endpoints.borders),
        Route("/api/legend", endpoints.legend),
        Route("/api/towns", endpoints.towns),
        Route("/api/search", endpoints.search),
        Route("/api/point", endpoints.point),
        Route("/api/point.csv", endpoints.point_csv),
        Route("/api/point.tab", endpoints.point_tab),
        Route("/api/site", endpoints.site),
        Route("/api/area", endpoints.area, methods=["POST"]),
    ]
    handlers = {HTTPException: _refusal, GeowindError: _refusal}
    return Starlette(routes=routes, middleware=[Middleware(HostGuard, host=host)], exception_handlers=handlers)


async def _refusal(_request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return JSONResponse({"error": error.detail}, error.status_code, error.headers)
    return JSONResponse({"error": str(error)}, 400)


def _page_files() -> dict[str, bytes]:
    """Read every file that is served. No request ever names a path on the disk."""
    shared_with_report = files("geowind.report") / "templates"
    paths = [
        *(files("geowind.viewer") / "static").iterdir(),
        shared_with_report / "sheet.js",
        shared_with_report / "sheet.css",
        Path(leaflet.BASE_DIR, "leaflet.js"),
        Path(leaflet.BASE_DIR, "leaflet.css"),
    ]
    return {path.name: path.read_bytes() for path in paths if Path(path.name).suffix in _MEDIA_TYPES}


def _without_nan(content: Any) -> Any:
    """JSON has no NaN, so it becomes null."""
    if isinstance(content, dict):
        return {key: _without_nan(value) for key, value in content.items()}
    if isinstance(content, list):
        return [_without_nan(value) for value in content]
    if isinstance(content, float) and not math.isfinite(content):
        return None
    return content


def _download(text: str, name: str, media_type: str) -> Response:
    return Response(text, media_type=media_type, headers={"Content-Disposition": f'attachment; filename="{name}"'})


class _Endpoints:
    """The answers to requests. The event loop only reads parameters and keeps tiles; threads do the work."""

    def __init__(self, atlas: Atlas) -> None:
        self._atlas = atlas
        self._files = _page_files()
        self._waiting_sites = 0
        self._tiles: LRUCache[str, bytes] = LRUCache(_KEPT_TILE_BYTES, lambda image: len(image) + 512)

    @cached_property
    def _queues(self) -> dict[str, anyio.CapacityLimiter]:
        """Each kind of work has its own threads, so that a large polygon or a cold DEM holds up nothing else."""
        threads = {"tiles": core_count(), "shading": core_count(), "sites": 1, "areas": 1, "bands": 1, "small": 2}
        return {kind: anyio.CapacityLimiter(count) for kind, count in threads.items()}

    async def _in_thread(self, kind: str, work: Callable[..., T], *arguments: Any) -> T:
        if self._atlas.has_changed():
            address = self._atlas.view.store.address
            raise HTTPException(409, f"{address}: the map has changed. Start `geowind view` again.")
        try:
            return await anyio.to_thread.run_sync(work, *arguments, limiter=self._queues[kind], abandon_on_cancel=True)
        except asyncio.CancelledError:  # only the server cancels a request, when it stops
            raise HTTPException(503, "The viewer has stopped. Start `geowind view` again.") from None

    async def _ahead_of_tiles(self, work: Callable[[], T]) -> T:
        """Compute a site. A person waits for it, so tiles get fewer threads meanwhile."""
        self._waiting_sites += 1
        self._share_threads()
        try:
            return await self._in_thread("sites", work)
        finally:
            self._waiting_sites -= 1
            self._share_threads()

    def _share_threads(self) -> None:
        threads = core_count()
        if self._waiting_sites:
            threads = max(threads // 2, 1)
        for kind in ("tiles", "shading"):
            self._queues[kind].total_tokens = threads

    async def _band(self, column: str) -> Band:
        bands = self._atlas.bands
        try:
            bands.layer_of(column)
        except GeowindError as error:
            raise HTTPException(404, str(error)) from None
        return bands.if_open(column) or await self._in_thread("bands", bands.open, column)

    async def _image(self, request: Request, kind: str, draw: Callable[[], bytes]) -> Response:
        key = f"{request.scope['path']}?{request.scope['query_string']!r}"
        image = self._tiles.get(key)
        if image is None:
            image = await self._in_thread(kind, draw)
            self._tiles[key] = image
        return Response(image, media_type="image/png")

    async def page_file(self, request: Request) -> Response:
        name = request.path_params.get("name", "index.html")
        if name not in self._files:
            raise HTTPException(404, "The viewer has no such file.")
        return Response(self._files[name], media_type=_MEDIA_TYPES[Path(name).suffix])

    async def colour_tile(self, request: Request) -> Response:
        query = Query(request, ("low", "high"))
        tile = tile_of(request)
        low = query.optional_number("low", -_LARGEST_VALUE, _LARGEST_VALUE)
        high = query.optional_number("high", -_LARGEST_VALUE, _LARGEST_VALUE)
        column = request.path_params["column"]
        band = await self._band(column)
        if low is None or high is None:
            ticks = await self._in_thread("small", self._atlas.ticks, column)
            low = ticks[0] if low is None else low
            high = ticks[-1] if high is None else high
        if high - low < 1 / _LARGEST_VALUE:
            raise HTTPException(400, f"`low` is {low:g} and `high` is {high:g}. Give a `low` that is below `high`.")
        return await self._image(request, "tiles", partial(tiles.colour_tile, band, tile, low, high))

    async def shading_tile(self, request: Request) -> Response:
        Query(request)
        landscape = self._atlas.study.landscape
        if landscape is None:
            raise HTTPException(404, "There is no hill shading, because the study's DEM cannot be read.")
        draw = partial(tiles.shading_tile, landscape.pyramid(ELEVATION), self._atlas.first_band, tile_of(request))
        return await self._image(request, "shading", draw)

    async def hatching_tile(self, request: Request) -> Response:
        Query(request)
        tile = tile_of(request)
        return await self._image(request, "tiles", partial(tiles.hatching_tile, await self._band("applicable"), tile))

    async def land_tile(self, request: Request) -> Response:
        Query(request)
        return await self._image(request, "tiles", partial(tiles.land_tile, tile_of(request)))

    async def map(self, request: Request) -> Response:
        Query(request)
        return JSONResponse(await self._in_thread("small", self._atlas.describe))

    async def borders(self, request: Request) -> Response:
        Query(request)
        encoded = await self._in_thread("small", lambda: self._encoded_borders)
        return Response(encoded, media_type="application/json")

    @cached_property
    def _encoded_borders(self) -> str:
        return json.dumps(self._atlas.borders(), separators=(",", ":"))

    async def legend(self, request: Request) -> Response:
        query = Query(request, ("layer", "bounds"))
        bounds = query.bounds() if query.text("bounds") else None
        await self._band(query.text("layer"))
        return JSONResponse({"ticks": await self._in_thread("small", self._atlas.ticks, query.text("layer"), bounds)})

    async def towns(self, request: Request) -> Response:
        bounds = Query(request, ("bounds",)).bounds()
        towns = await self._in_thread("small", self._atlas.towns.to_label, bounds)
        return JSONResponse([town._asdict() for town in towns])

    async def search(self, request: Request) -> Response:
        text = Query(request, ("text",)).text("text")
        places = await self._in_thread("small", self._atlas.gazetteer.search, text)
        return JSONResponse([place._asdict() for place in places])

    async def point(self, request: Request) -> Response:
        return JSONResponse(_without_nan(await self._row(request)))

    async def point_csv(self, request: Request) -> Response:
        row = await self._row(request)
        text = as_text(pd.DataFrame([row])).to_csv(index=False, lineterminator="\n")
        return _download(text, f"wind_{row['lat']:.4f}_{row['lon']:.4f}.csv", "text/csv")

    async def point_tab(self, request: Request) -> Response:
        query = Query(request, _SITE_PARAMETERS)
        lon, lat = query.position()
        highest = max(layer.height or STATION_HEIGHT for layer in self._atlas.view.layers)
        height = query.optional_number("hub_height_m", 2, 300) or highest
        site = await self._site(query, height)
        climate = site.sector_climate(height)
        if climate is None or "calm_fraction" not in site.values:
            raise HTTPException(
                404, f"There are no sectors at {height:g} m at this place. A .tab needs `map.sectors`, and elevation."
            )
        title = f"{lat:.4f} {lon:.4f}, modelled by geowind. {self._atlas.view.attributes['credits']}"
        text = mapped_tab(title, (lon, lat, height), climate, site.values["calm_fraction"])
        return _download(text, f"wind_{lat:.4f}_{lon:.4f}_{height:g}m.tab", "text/plain")

    async def site(self, request: Request) -> Response:
        query = Query(request, _SITE_PARAMETERS)
        lon, lat = query.position()
        height = query.optional_number("hub_height_m", 2, 300)

        def describe() -> dict[str, Any]:
            site = self._atlas.site(lon, lat, self._hub(query, height))
            town = self._atlas.towns.nearest(lon, lat)
            return {
                "lon": lon,
                "lat": lat,
                "values": site.values,
                "elevation": site.elevation,
                "profile": site.profile,
                "cycles": site.cycles,
                "is_open_water": site.is_open_water,
                "from_model": site.from_model,
                "is_mapped": self._atlas.is_mapped(lon, lat),
                "town": town._asdict() if town else None,
            }

        return JSONResponse(_without_nan(await self._ahead_of_tiles(describe)))

    async def area(self, request: Request) -> Response:
        query = Query(request, ("layer", "above", "max_slope", "applicable_only"))
        options = {
            "above": query.optional_number("above", -_LARGEST_VALUE, _LARGEST_VALUE),
            "max_slope": query.optional_number("max_slope", 0, 90),
            "applicable_only": query.flag("applicable_only"),
        }
        body = await read_body(request)
        polygon = await self._in_thread("small", read_polygon, body, self._atlas.view.grid.resolution)
        summarise = partial(self._atlas.study.summarise_area, polygon, query.text("layer") or None, **options)
        return JSONResponse(_without_nan(dict(await self._in_thread("areas", summarise))))

    async def _row(self, request: Request) -> dict[str, Any]:
        """Give what `geowind point` would write for a table of the request's parameters."""
        query = Query(request, _SITE_PARAMETERS)
        lon, lat = query.position()
        site = await self._site(query, query.optional_number("hub_height_m", 2, 300))
        row: dict[str, Any] = {"lon": lon, "lat": lat}
        for name in _SITE_PARAMETERS[2:]:
            if query.text(name):
                row[name] = query.text(name) if name == "turbine" else float(query.text(name))
        return row | site.values

    async def _site(self, query: Query, height: float | None) -> Site:
        return await self._ahead_of_tiles(lambda: self._atlas.site(*query.position(), self._hub(query, height)))

    def _hub(self, query: Query, height: float | None) -> Hub | None:
        curve = self._curve(query)
        product = self._atlas.study.product
        if height is None and curve:
            raise HTTPException(400, "A turbine needs its `hub_height_m`. Give a number from 2 to 300.")
        if height is None or product is None:
            return None
        return Hub(height, curve or product.curve)

    def _curve(self, query: Query) -> PowerCurve | None:
        """Give the turbine that a request names or sizes. A name is never taken for the path of a file."""
        name = query.text("turbine")
        has_size = bool(query.text("rotor_diameter_m") or query.text("rated_kw"))
        if name and has_size:
            raise HTTPException(400, "Give either `turbine`, or `rotor_diameter_m` and `rated_kw`.")
        if has_size:
            try:
                return PowerCurve.of_rotor(query.number("rotor_diameter_m", 1, 400), query.number("rated_kw", 0.1, 5e4))
            except ValueError as error:
                raise HTTPException(400, f"No turbine has that size: {error}") from None
        if not name:
            return None
        if name not in self._atlas.turbines:
            raise HTTPException(400, f"Unknown turbine '{name}'. {suggestion(name, self._atlas.turbines)}")
        return read_power_curve(library_turbines().get(name, name))
