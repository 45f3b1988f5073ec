"""Weibull distributions that follow time and climate indices (Ouarda and Charron 2021)."""

from geowind.trends.indices import read_index

__all__ = ["read_index"]
