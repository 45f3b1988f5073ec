"""Hourly wind at places with no station: from neighbours, from reanalysis, or from a short record."""

from geowind.series.mcp import measure_correlate_predict
from geowind.series.reanalysis import read_reanalysis
from geowind.series.scores import score_series

__all__ = ["measure_correlate_predict", "read_reanalysis", "score_series"]
