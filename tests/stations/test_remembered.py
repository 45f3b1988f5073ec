"""Records are parsed once, and their summary from the cache is the one that parsing gives."""

import numpy as np
import pandas as pd
import pytest

import geowind
from geowind.stations import network
from geowind.stations.mixing import load_networks


@pytest.fixture
def parsed(monkeypatch):
    """The names of the files that are parsed from now on."""
    names = []
    read_document = network.read_document

    def noting(document, entry):
        names.append(document.name)
        return read_document(document, entry)

    monkeypatch.setattr(network, "read_document", noting)
    return names


def loaded(study, **keys):
    return load_networks(geowind.load_study(study).stations.model_copy(update=keys))


def test_a_second_fit_parses_nothing_and_gets_the_same_stations(study, parsed):
    first = loaded(study)
    second = loaded(study, min_hours=10)
    assert len(parsed) == 1
    pd.testing.assert_frame_equal(first.table, second.table, check_exact=True)
    assert first.findings == second.findings
    np.testing.assert_equal(first.tallies, second.tallies)


def test_a_changed_record_site_or_setting_is_read_again_and_so_is_a_damaged_cache(study, parsed, monkeypatch, tmp_path):
    monkeypatch.setenv("GEOWIND_CACHE", str(tmp_path / "cache"))
    before = loaded(study).table
    assert (loaded(study, calms="drop").table["mean_speed"] > before["mean_speed"]).all()

    sites = pd.read_csv(study.with_name("sites.csv"), dtype=str)
    sites.assign(name="Renamed").to_csv(study.with_name("sites.csv"), index=False)
    assert set(loaded(study).table["name"]) == {"Renamed"}

    hours = pd.read_parquet(study.with_name("hourly.parquet"))
    hours.assign(wind_speed_ms=hours["wind_speed_ms"] / 2).to_parquet(study.with_name("hourly.parquet"))
    halved = loaded(study).table["mean_speed"]
    assert halved.tolist() == pytest.approx((before["mean_speed"] / 2).tolist(), rel=0.01)

    for file in tmp_path.glob("cache/summaries/*"):
        file.write_bytes(file.read_bytes()[:-100])
    assert loaded(study).table["mean_speed"].equals(halved)
    assert len(parsed) == 5
