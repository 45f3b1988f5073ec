"""Driven in Chromium, the page gives the values of the commands, with no error and no request to the outside."""

import json
import shutil
from urllib.parse import parse_qs, urlsplit

import geopandas as gpd
import pandas as pd
import pytest
import shapely

import geowind

from viewing import viewing
from world import HOSTILE

pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="needs chromium")
VIEW = "#view=47,-64.4,8"
NAMED_VALUES = "all => Object.fromEntries(all.map(one => [one.dataset.name ?? one.dataset.layer, +one.dataset.value]))"


@pytest.fixture(scope="module")
def browser():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=shutil.which("chromium"))


@pytest.fixture
def visit(browser):
    """Open an address. The test fails if a page then logs, alerts, or asks for anything but its own server."""
    faults = []
    context = browser.new_context(viewport={"width": 1300, "height": 800}, reduced_motion="reduce")

    def open_page(address):
        own = (address.partition("#")[0], "data:", "blob:")
        page = context.new_page()
        page.set_default_timeout(60_000)
        for event in ("console", "pageerror", "dialog"):
            page.on(event, faults.append)
        page.on("request", lambda request: request.url.startswith(own) or faults.append(request.url))
        page.goto(address)
        page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    context.close()
    assert faults == []


def figures(page, section):
    page.wait_for_selector(f"#panel[aria-busy=false] #{section} .figure")
    return page.eval_on_selector_all(f"#{section} .figure", NAMED_VALUES)


def state(page):
    return {name: values[0] for name, values in parse_qs(urlsplit(page.evaluate("location.href")).fragment).items()}


def assert_site_is_that_of_point(page, study, **turbine):
    """Give the row of `geowind point` at the site that is shown."""
    shown = figures(page, "site") | page.eval_on_selector_all("#values tr", NAMED_VALUES)
    position = {axis: float(page.get_attribute("#site", f"data-{axis}")) for axis in ("lon", "lat")}
    expected = geowind.predict_points(study, pd.DataFrame([position | turbine])).iloc[0]
    assert {"mean_speed_hub", "annual_energy_hub", "mean_speed", "dissimilarity"} <= set(shown)
    assert shown == {name: expected[name] for name in shown}
    return expected


def assert_area_is_that_of_areas(page, study, polygon, **options):
    shown = figures(page, "area")
    expected = geowind.summarise_areas(study, gpd.GeoDataFrame(geometry=[polygon], crs=4326), **options).iloc[0]
    assert shown == {name: expected[name] for name in ("area_km2", "mean", "windiest_tenth", "above_km2")}


def drawn_polygon(page):
    corners = [corner.split(",") for corner in state(page)["area"].split(";")]
    return shapely.Polygon([(float(lon), float(lat)) for lat, lon in corners])


def test_search_click_and_turbine_give_the_values_of_point(visit, viewer, hostile):
    page = visit(viewer + VIEW)
    box = page.locator("#map").bounding_box()
    page.mouse.click(box["x"] + box["width"] / 2 + 182, box["y"] + box["height"] / 2)
    site = assert_site_is_that_of_point(page, hostile, hub_height_m=100)
    assert (site["lon"], site["lat"]) == pytest.approx((-64.4 + 182 * 360 / 256 / 2**8, 47), abs=0.01)
    assert any(name in page.inner_text("#station") for name in HOSTILE)

    page.fill("#query", "moncton")
    page.click("#results >> text=Moncton, NB")
    page.wait_for_selector("#where >> text=Moncton")
    site = assert_site_is_that_of_point(page, hostile, hub_height_m=100)
    assert (site["lon"], site["lat"]) == pytest.approx((-64.8, 46.09), abs=0.03)

    page.select_option("#turbine", "size")
    page.fill("#hub", "140")
    page.press("#hub", "Enter")
    page.wait_for_selector("text=Mean speed at 140 m")
    site = assert_site_is_that_of_point(page, hostile, hub_height_m=140, rotor_diameter_m=150, rated_kw=5000)
    with page.expect_download() as download:
        page.click("#csv")
    assert pd.read_csv(download.value.path())["annual_energy_hub"][0] == site["annual_energy_hub"]

    page.fill("#hub", "")
    page.click("#map")
    page.wait_for_selector("#caution >> text=Give a hub height")
    assert page.locator("#site .figure").count() == 0
    assert page.is_hidden("#csv")


def test_a_drawn_or_loaded_area_gives_the_values_of_areas(visit, viewer, hostile, tmp_path):
    page = visit(viewer + VIEW)
    page.click("#draw")
    for corner in ((400, 300), (620, 330), (600, 560)):
        page.mouse.click(*corner)
    page.mouse.dblclick(380, 520)
    assert_area_is_that_of_areas(page, hostile, drawn_polygon(page))
    assert len(drawn_polygon(page).exterior.coords) == 5
    assert page.is_hidden("#site")

    page.select_option("#height", "mean_speed")
    page.fill("#above", "4.1")
    page.press("#above", "Enter")
    page.wait_for_selector("text=At or above 4.1 m/s")
    assert_area_is_that_of_areas(page, hostile, drawn_polygon(page), layer="mean_speed", above=4.1)

    ring = shapely.box(-65.6, 46.3, -64.1, 47.6).difference(shapely.box(-65, 46.8, -64.5, 47.1))
    for name, driver in (("<b>lease.geojson", "GeoJSON"), ("lease.kml", "KML")):
        gpd.GeoDataFrame(geometry=[ring], crs=4326).to_file(tmp_path / name, driver=driver, layer="lease")
        page.set_input_files("#file", tmp_path / name)
        page.wait_for_selector(f"#area-name:has-text('{name}')")
        assert_area_is_that_of_areas(page, hostile, ring, layer="mean_speed", above=4.1)
    (tmp_path / "notes.json").write_text("wind")
    page.set_input_files("#file", tmp_path / "notes.json")
    page.wait_for_selector("#message >> text=notes.json: it is neither GeoJSON nor KML")


def test_all_of_it_by_keyboard(visit, viewer, hostile):
    page = visit(viewer + VIEW)
    keys = page.keyboard

    def tab_to(name, key="Tab"):
        for _ in range(30):
            keys.press(key)
            if page.evaluate("document.activeElement.id") == name:
                return
        pytest.fail(f"Tab never reaches #{name}")

    def move(key):
        before = state(page).get("view")
        keys.press(key)
        for _ in range(600):
            page.wait_for_timeout(50)
            if state(page).get("view") != before:
                return
        pytest.fail(f"{key} does not move the map")

    tab_to("query")
    keys.type("46.9, -64.1")
    keys.press("Enter")
    site = assert_site_is_that_of_point(page, hostile, hub_height_m=100)
    assert (site["lon"], site["lat"]) == (-64.1, 46.9)
    tab_to("map")
    assert page.is_visible("#crosshair")
    move("ArrowLeft")
    keys.press("Enter")
    page.wait_for_selector("#site:not([data-lon='-64.1'])")
    assert assert_site_is_that_of_point(page, hostile, hub_height_m=100)["lon"] < -64.2

    tab_to("draw", "Shift+Tab")
    keys.press("Enter")
    for direction in ("ArrowLeft", "ArrowUp"):
        keys.press("Enter")
        move(direction)
    keys.press("Enter")
    keys.press("Enter")
    assert_area_is_that_of_areas(page, hostile, drawn_polygon(page))
    tab_to("quantity", "Shift+Tab")
    keys.press("ArrowDown")
    page.wait_for_selector("#legend >> text=Mean power density at 100 m, W/m²")


def test_the_address_restores_the_view_and_names_stay_text(visit, viewer, hostile):
    stations = geowind.station_results(hostile)
    station = stations[stations["name"] == HOSTILE[2]].iloc[0]
    page = visit(f"{viewer}#view={station['lat']},{station['lon']},11")
    page.select_option("#quantity", "speed_quantile")
    page.select_option("#band", label="80 %")
    page.check("#stations")
    page.uncheck("#shading")
    page.click("#fit")
    page.wait_for_selector("#fit[aria-pressed=true]")
    page.hover("#map")
    page.wait_for_selector(".leaflet-tooltip")
    assert HOSTILE[2] in page.inner_text(".leaflet-tooltip")
    page.click("#map")
    shown = figures(page, "site")

    again = visit(page.evaluate("location.href"))
    assert figures(again, "site") == shown
    assert again.inner_text("#legend") == page.inner_text("#legend")
    assert "80 %" in again.inner_text("#legend")
    assert again.inner_text(".leaflet-control-scale") == page.inner_text(".leaflet-control-scale")
    assert again.is_checked("#stations")
    assert not again.is_checked("#shading")
    again.fill("#query", "script")
    again.wait_for_selector("#results li[role=option]")
    assert HOSTILE[0] in again.inner_text("#results")


def test_a_whole_sheet_fits_a_phone_and_one_printed_page(visit, viewer_with_sectors, channelled):
    page = visit(f"{viewer_with_sectors}#site=62.75,-136.48&hub=120")
    site = assert_site_is_that_of_point(page, channelled, hub_height_m=120)
    rose = page.eval_on_selector_all("#rose polygon", "all => all.map(sector => +sector.dataset.share)")
    assert rose == list(site.filter(regex=r"^sector_frequency_\d+$"))
    assert json.loads(page.get_attribute("#kernel", "data-values"))[4] == [5, site["kernel_cdf_5"]]
    assert f"50 years\t{site['extreme_speed_50']:.0f} m/s" in page.inner_text("#extreme-speeds")
    assert page.is_visible("#profile")
    assert page.is_visible("#tab")
    assert page.pdf(format="Letter").count(b"/Type /Page\n") == 1
    page.set_viewport_size({"width": 360, "height": 740})
    assert page.evaluate("document.documentElement.scrollWidth") <= 360


def test_the_sheet_shows_the_months_and_hours_at_any_hub(visit, seasonal):
    with viewing(seasonal) as address:
        page = visit(f"{address}#site=46.4,-65.6&hub=120")
        figures(page, "site")
        study = geowind.load_study(seasonal, heights=[120])
        site = geowind.predict_points(study, pd.DataFrame({"lon": [-65.6], "lat": [46.4]})).iloc[0]
        for name in ("month", "hour"):
            bars = page.eval_on_selector_all(f"#by-{name} rect", "all => all.map(bar => +bar.dataset.index)")
            assert bars == list(site.filter(like=f"energy_index_by_{name}_120m"))
        page.close()
