"""`report.html`: the map and its scores in one file."""

import base64
import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import xarray as xr
from matplotlib.figure import Figure

from geowind.core.files import write_text

_PAGES = jinja2.Environment(loader=jinja2.PackageLoader("geowind.report"), autoescape=True)


def write_report(wind: xr.Dataset, validation: Mapping[str, Any], path: Path) -> None:
    stride = max(wind.sizes["x"], wind.sizes["y"]) // 1500 + 1
    figure = Figure((10, 8), layout="constrained")
    axes = figure.subplots()
    next(layer for layer in wind.values() if layer.ndim == 2)[::stride, ::stride].plot.imshow(ax=axes, robust=True)
    axes.set(aspect="equal", title="")
    axes.set_axis_off()
    figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    picture = base64.b64encode(image.getvalue()).decode()
    write_text(
        path, _PAGES.get_template("report.html").render(picture=picture, validation=validation, about=wind.attrs)
    )
