"""The figures of a place show its own values."""

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import geowind
from geowind.report import plot_rose

from valleys import by_sector, valleys


def test_point_draws_a_plot(finished, cli, tmp_path):
    cli("point", finished, "--points", finished.with_name("sites.csv"), "-o", tmp_path / "at.csv", "--plot")
    assert (tmp_path / "at.png").read_bytes().startswith(b"\x89PNG")


def test_a_rose_is_drawn_with_north_up_and_bars_of_its_frequencies(channelled, tmp_path, cli):
    place = geowind.predict_points(channelled, valleys("yukon")).iloc[[3]]
    axes = plot_rose(place.iloc[0], Figure().subplots(), height=90)
    tops = [bar.get_y() + bar.get_height() for bar in axes.containers[-1]]
    assert tops == pytest.approx(by_sector(place, "sector_frequency")[0])
    assert (axes.get_theta_offset(), axes.get_theta_direction()) == (np.pi / 2, -1)
    with pytest.raises(geowind.GeowindError, match="no rose at 50 m"):
        plot_rose(place.iloc[0], height=50)
    valleys("yukon")[:2].to_csv(tmp_path / "p.csv")
    cli("point", channelled, "--points", tmp_path / "p.csv", "-o", tmp_path / "out.csv", "--plot")
    assert imread(tmp_path / "out.png").shape[:2] == pytest.approx((912, 1728), abs=1)  # two rows of three
