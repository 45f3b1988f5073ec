"""The server keeps to this machine and to its own files, and says clearly why it cannot start."""

import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from urllib.parse import urlsplit

import pytest
import requests
from pyproj import Transformer
from starlette.responses import Response

import geowind
from geowind.mapping.store import Store
from geowind.rasters import block_files
from geowind.viewer.guard import HostGuard

from viewing import viewing
from world import edit_study


def raw_get(address, path, **headers):
    """Send the path as it is written: `requests` would tidy it."""
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    connection.request("GET", path, headers=headers)
    answer = connection.getresponse()
    content = answer.read()
    connection.close()
    return answer.status, content


def contents(folder):
    return {path: (path.stat().st_size, path.stat().st_mtime_ns) for path in folder.rglob("*")}


@pytest.mark.parametrize("path", ["/", "/api/map", "/tiles/mean_speed/0/0/0.png"])
def test_a_foreign_host_or_origin_is_refused(viewer, path):
    for host in ("other.example", "localhost.other.example", "127.0.0.1.other.example:80", "192.0.2.7", ""):
        assert raw_get(viewer, path, Host=host)[0] == 403
    assert raw_get(viewer, path, Origin="http://other.example")[0] == 403
    assert raw_get(viewer, path, Host="localhost:9000", Origin="http://localhost:9000")[0] == 200  # as through ssh -L


@pytest.mark.parametrize(
    ("host", "status"), [("192.0.2.7:8765", 200), (socket.gethostname(), 200), ("other.example", 403)]
)
def test_a_shared_viewer_takes_its_own_names_and_no_other(host, status):
    """The guard is called as a function, so nothing listens beyond loopback."""
    sent = []

    async def send(message):
        sent.append(message)

    request = {"type": "http", "headers": [(b"host", host.encode())]}
    with pytest.raises(StopIteration):
        HostGuard(Response(), "0.0.0.0")(request, None, send).send(None)
    assert sent[0]["status"] == status


def test_no_file_is_served_but_the_page(viewer, hostile):
    paths = ["/study.yaml", "/static/../app.py", "/static/..%2fapp.py", "/static/report.html", f"/static/{hostile}"]
    paths += [f"/{hostile}", "/tiles/..%2f..%2fdem/0/0/0.png", "/static/%00"]
    assert {raw_get(viewer, path)[0] for path in paths} == {404}
    assert "default-src 'self'" in requests.get(viewer, timeout=60).headers["Content-Security-Policy"]


def test_the_command_serves_on_loopback_writes_only_its_cache_and_stops_quietly(study, tmp_path):
    shutil.rmtree(study.with_name("out") / "geotiff")
    elsewhere = study.with_name("elsewhere")
    elsewhere.mkdir()
    before = contents(study.parent)
    variables = {"GEOWIND_CACHE": str(tmp_path / "cache"), "TMPDIR": str(elsewhere)}
    as_a_background_job = ["sh", "-c", 'trap "" INT; exec "$@"', "sh"]
    command = [*as_a_background_job, sys.executable, "-m", "geowind", "view", study, "--port", "0", "--no-browser"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, cwd=elsewhere, env=os.environ | variables, **pipes) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]
            for path in ("", "tiles/kernel_cdf_4/8/82/90.png", "shading/8/82/90.png", "api/point.csv?lon=-64&lat=47"):
                assert requests.get(address + path, timeout=120).ok
        finally:
            process.send_signal(signal.SIGINT)
        try:
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert address.startswith("http://127.0.0.1:")
    assert (process.returncode, errors) == (0, "")
    after = contents(study.parent)
    assert after.keys() == before.keys()
    assert all(after[path] == before[path] for path in before if path != elsewhere)
    assert list((tmp_path / "cache").rglob("whole.block"))


def test_a_store_alone_gives_its_cells_and_is_not_mixed_with_its_successor(study, tmp_path, monkeypatch, caplog):
    monkeypatch.setenv("GEOWIND_CACHE", str(tmp_path / "cache"))
    store = study.with_name("out") / "wind.zarr"
    cell = geowind.open_map(store).isel(x=90, y=90).load()
    lon, lat = Transformer.from_crs(3979, 4326, always_xy=True).transform(float(cell.x) + 700, float(cell.y) - 700)
    study.with_name("dem.tif").unlink()
    shutil.rmtree(store.with_name("model"))
    shutil.rmtree(store.with_name("geotiff"))
    with viewing(study) as address:
        assert "dem.tif" in caplog.text
        assert [kept.label.split()[0] for kept in block_files.usage()] == ["mean_speed"]
        block_files.clear()
        site = requests.get(f"{address}api/site", {"lon": lon, "lat": lat}, timeout=60).json()
        assert not site["from_model"]
        assert site["is_mapped"]
        assert site["values"]["mean_speed"] == pytest.approx(float(cell["mean_speed"]))
        assert site["values"]["kernel_cdf_5"] == pytest.approx(float(cell["kernel_cdf"].sel(speed=5)))
        assert requests.get(f"{address}tiles/mean_speed/8/82/90.png", timeout=60).ok
        Store(store).relabel({"credits": "another map"})
        status, content = raw_get(address, "/api/point?lon=-64&lat=47")
    assert status == 409
    assert "Start `geowind view` again" in json.loads(content)["error"]


def test_a_sheet_never_has_another_turbine_than_its_map(study):
    edit_study(study, map={"turbine": "iec3"})
    with viewing(study) as address:
        about = requests.get(f"{address}api/map", timeout=60).json()
    assert not about["has_model"]
    assert "turbine changed" in about["notices"][0]


@pytest.fixture
def refused(cli, monkeypatch):
    """Check that `geowind view` fails with some words. If it started instead, it would never return."""
    monkeypatch.setattr("geowind.viewer.server.serve", lambda *_: None)
    return lambda study, port, words: cli("view", study, "--port", port, "--no-browser", fails=words)


def test_an_unfinished_store_is_refused(study, refused):
    (study.with_name("out") / "wind.zarr" / "progress" / "0.0").unlink()
    refused(study, 0, ["wind.zarr", "unfinished", "geowind map"])


def test_a_port_in_use_is_refused(finished, refused):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        refused(finished, port, [f"Port {port} is in use", "--port"])
    refused(finished, 70000, ["no port 70000"])


def test_a_missing_extra_is_named(finished, refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "uvicorn", None)
    refused(finished, 0, ["uvicorn", "pip install '.[view]'"])
