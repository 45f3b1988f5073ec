"""How quickly `geowind view` answers on a large map: `python benchmarks/viewer.py [STUDY]`.

Without a finished study, Canada is first mapped at 250 m with sectors and return periods, which needs 20 GB of disk.
The clients run on this machine and call its loopback address. Each sends a fixed number of requests, one after another
with no pause: the 48 tiles of a view at a random place and zoom, then a click there, and so on. The server is first
warmed by as many requests at other places.
"""

import asyncio
import itertools
import re
import signal
import subprocess
import sys
import time
from collections import defaultdict
from pathlib import Path

import aiohttp
import numpy as np
import shapely
from pyproj import Transformer

import geowind

from national_map import finished_study
from timing import print_table

CLIENTS = 20
VISITS_FOR_EACH_CLIENT = 10
ZOOMS = range(3, 15)
LAYERS = ("mean_speed_100m", "power_density_100m", "sector_frequency_270")
Request = tuple[str, str]  # its kind, and its path


def mapped_places(study: Path) -> np.ndarray:
    """Give the longitude and latitude of cells spread evenly over the map."""
    speed = geowind.open_map(geowind.load_study(study).store)["mean_speed"]
    stride = max(speed.shape) // 200
    sample = speed[::stride, ::stride]
    rows, columns = np.nonzero(sample.notnull().to_numpy())
    to_degrees = Transformer.from_crs(speed.rio.crs, 4326, always_xy=True)
    return np.column_stack(to_degrees.transform(sample.x[columns], sample.y[rows]))


def visit(lon: float, lat: float, rng: np.random.Generator) -> list[Request]:
    """Give the requests of the page for a view of 4 by 3 tiles around a place, and then for a click there."""
    zoom = int(rng.choice(ZOOMS))
    middle_x = int((lon / 360 + 0.5) * 2**zoom)
    middle_y = int((0.5 - np.arcsinh(np.tan(np.radians(lat))) / (2 * np.pi)) * 2**zoom)
    layer = rng.choice(LAYERS)
    unique_scale = f"low=0&high={10 + rng.random()}"  # so that no wind tile has been drawn before
    requests = []
    for x, y in itertools.product(range(middle_x - 2, middle_x + 2), range(middle_y - 1, middle_y + 2)):
        tile = f"{zoom}/{x % 2**zoom}/{max(y, 0)}.png"
        requests.append(("wind tile", f"tiles/{layer}/{tile}?{unique_scale}"))
        requests += [(f"{kind} tile", f"{kind}/{tile}") for kind in ("shading", "hatching", "land")]
    return [*requests, ("click", f"api/site?lon={lon:.5f}&lat={lat:.5f}&hub_height_m=120")]


async def run_clients(address: str, plans: list[list[Request]]) -> dict[str, list[float]]:
    """Run one client for each plan at once, and give the seconds that each kind of request took."""
    seconds = defaultdict(list)

    async def client(plan: list[Request]) -> None:
        async with aiohttp.ClientSession(raise_for_status=True) as session:
            for kind, path in plan:
                start = time.perf_counter()
                async with session.get(address + path) as answer:
                    await answer.read()
                seconds[kind].append(time.perf_counter() - start)

    await asyncio.gather(*map(client, plans))
    return seconds


async def time_area(address: str, side_degrees: float) -> list[object]:
    """Sum up a square in the Prairies."""
    square = shapely.box(-112, 50, -112 + 1.6 * side_degrees, 50 + side_degrees)
    start = time.perf_counter()
    async with aiohttp.request("POST", f"{address}api/area", data=shapely.to_geojson(square)) as answer:
        summary = await answer.json()
    return [f"{summary['area_km2']:,.0f}", time.perf_counter() - start]


def peak_gigabytes(process_id: int) -> float:
    """Give the most memory that a running process has held."""
    status = Path(f"/proc/{process_id}/status").read_text()
    return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) * 1024 / 1e9


def measure(address: str, places: np.ndarray) -> None:
    """Warm the server, and then time one client and twenty."""
    rng = np.random.default_rng(0)

    def plan(visits: int) -> list[Request]:
        requests = [request for lon, lat in rng.choice(places, visits) for request in visit(lon, lat, rng)]
        start = rng.integers(len(requests))  # so that the clients are not in step
        return requests[start:] + requests[:start]

    def clicks() -> list[Request]:
        lon, lat = rng.choice(places)
        return [("click, all at the same instant", visit(lon, lat, rng)[-1][1])]

    first_uses = [(layer, f"api/legend?layer={layer}") for layer in (*LAYERS[1:], "applicable")]
    for layer, (seconds,) in asyncio.run(run_clients(address, [first_uses])).items():
        print(f"First use of {layer}: {seconds:.1f} s")
    warming = asyncio.run(run_clients(address, [plan(VISITS_FOR_EACH_CLIENT) for _ in range(CLIENTS)]))
    print(f"Slowest request while warming: {max(max(seconds) for seconds in warming.values()):.1f} s\n")
    rows = []
    alone = [plan(3 * VISITS_FOR_EACH_CLIENT)]
    together = [plan(VISITS_FOR_EACH_CLIENT) for _ in range(CLIENTS)]
    for plans in (alone, together, [clicks() for _ in range(CLIENTS)]):
        timed = asyncio.run(run_clients(address, plans))
        for kind, seconds in sorted(timed.items()):
            milliseconds = 1000 * np.percentile(seconds, [50, 99, 100])
            rows.append([len(plans), kind, len(seconds), *(f"{value:.0f}" for value in milliseconds)])
    print("Targets: a tile in 200 ms, and a click in 300 ms.\n")
    print_table(["clients", "request", "count", "median, ms", "99th percentile, ms", "slowest, ms"], rows)
    print_table(["area, km²", "seconds"], [asyncio.run(time_area(address, side)) for side in (0.9, 9)])


def main(study: Path) -> None:
    """Start the viewer in a process of its own, and measure it."""
    places = mapped_places(study)
    command = [sys.executable, "-m", "geowind", "view", study, "--port", "0", "--no-browser"]
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as server:
        try:
            address = re.search(r"http://\S+", server.stdout.readline())[0]
            print(f"Start-up: {time.perf_counter() - start:.1f} s")
            measure(address, places)
            print(f"Peak memory: {peak_gigabytes(server.pid):.2f} GB (target 1)")
        finally:
            server.send_signal(signal.SIGINT)


if __name__ == "__main__":
    with finished_study(__doc__) as canada:
        main(canada)
