"""What the pages share: templates that escape users' text, and figures embedded in them."""

import base64
import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from matplotlib.figure import Figure

from geowind.core.files import atomic, write_text

_TEMPLATES = jinja2.Environment(loader=jinja2.PackageLoader("geowind.report"), autoescape=True)
_TEMPLATES.filters["number"] = lambda value, digits=2: (
    "–" if value is None or value != value else f"{value:,.{digits}f}"
)


def write_page(path: Path, template: str, **content: Any) -> None:
    write_text(path, _TEMPLATES.get_template(template).render(**content))


def drawn(plot: Callable[..., object], *data: Any, size: tuple[float, float] = (5, 4.2)) -> Figure:
    """A figure with one plot, made without pyplot and so without a screen."""
    figure = Figure(size, layout="constrained")
    plot(*data, figure.subplots())
    return figure


def embedded(figure: Figure) -> str:
    figure.savefig(image := io.BytesIO(), format="png", dpi=140)
    return "data:image/png;base64," + base64.b64encode(image.getvalue()).decode()


def save_figure(figure: Figure, path: Path) -> None:
    kind = path.suffix[1:].lower() if path.suffix[1:].lower() in ("svg", "pdf") else "png"
    with atomic(path) as scratch:
        figure.savefig(scratch, format=kind, dpi=120)
