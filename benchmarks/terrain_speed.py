"""Terrain covariates beside Whitebox and xarray-spatial: CPU time on a real DEM with 100 m cells, all in memory."""

import tempfile
from pathlib import Path

import numpy as np
import xrspatial
from xrspatial.convolution import convolve_2d
from xrspatial.focal import focal_stats

from geowind import covariates
from geowind.covariates.names import SETS

from terrain_peers import CURVATURES, metric_dem, run, smooth, to_whitebox, whitebox, window_tools
from timing import cpu_seconds, print_table

SCALES = (100, 500, 1000, 1500, 2000)
ON_SMOOTHED = {name: name for name in ("slope", "aspect", *CURVATURES, "surface_area_ratio")}
ON_SMOOTHED["ruggedness"] = "ruggedness_index"
STACK = [name for name in SETS["papers"] if not name.startswith(("roughness", "distance", "longitude", "latitude"))]

dem = metric_dem("Banff", 1024)
with tempfile.TemporaryDirectory() as folder:
    theirs = to_whitebox(dem, Path(folder))


def nanoseconds(work, repeats=3):
    return cpu_seconds(work, repeats) / dem.size * 1e9


def subtract(first, second):
    return whitebox.raster.subtract(input1=first, input2=second)


def whitebox_stack():
    """Each smoothing is done once and shared."""
    smoothed = {scale: smooth(theirs, max(scale, 300) / 400) for scale in (*SCALES, 300)}
    for scale in SCALES:
        for tool in ON_SMOOTHED.values():
            whitebox.remove_raster_from_memory(run(tool, smoothed[scale]))
        whitebox.remove_raster_from_memory(run("laplacian_filter", smoothed[scale]))
        for tool in window_tools(max(scale // 100 | 1, 3)).values():
            whitebox.remove_raster_from_memory(tool(theirs))
    for name in STACK:
        if name.startswith("difference_of_gaussians"):
            inner, outer = (int(part[:-1]) for part in name.split("_")[-2:])
            whitebox.remove_raster_from_memory(subtract(smoothed[inner], smoothed[outer]))
    run("geomorphons", theirs, search_distance=10)
    run("pennock_landform_classification", theirs)


def spatial_smooth(cells):
    """xarray-spatial's own convolution, one axis at a time."""
    taps = np.exp(-0.5 * (np.arange(-round(0.875 * cells), round(0.875 * cells) + 1) / (cells / 4)) ** 2)
    taps /= taps.sum()
    return dem.copy(data=convolve_2d(convolve_2d(dem.data, taps[None]), taps[:, None]))


def singles(cells):
    """Our metric, and how Whitebox and xarray-spatial compute the same thing."""
    box = np.ones((cells, cells))
    spatial = {
        "slope": lambda: xrspatial.slope(spatial_smooth(cells)),
        "aspect": lambda: xrspatial.aspect(spatial_smooth(cells)),
        "laplacian_of_gaussian": lambda: xrspatial.curvature(spatial_smooth(cells)),
        "difference_from_mean": lambda: dem - convolve_2d(dem.data, box / box.size),
        "relief": lambda: focal_stats(dem, box, ["range"]),
    }
    tools = {name: lambda dem, tool=tool: run(tool, smooth(dem, cells / 4)) for name, tool in ON_SMOOTHED.items()}
    tools |= window_tools(cells)
    tools["laplacian_of_gaussian"] = lambda dem: run("laplacian_filter", smooth(dem, cells / 4))
    tools["difference_of_gaussians"] = lambda dem: subtract(smooth(dem, cells / 8), smooth(dem, cells / 4))
    tools["geomorphons"] = lambda dem: run("geomorphons", dem, search_distance=cells // 2 + 1)
    tools["pennock"] = lambda dem: run("pennock_landform_classification", smooth(dem, cells / 4))
    for name in {**tools, **spatial}:
        yield name, tools.get(name), spatial.get(name)


ours, peer = nanoseconds(lambda: covariates.compute(dem, STACK)), nanoseconds(whitebox_stack, 1)
print(
    f"The papers' {len(STACK)} terrain layers: {ours:.0f} ns a cell; Whitebox {peer:.0f} ns; {peer / ours:.1f} times\n"
)

rows = []
for name, tool, spatial in singles(11):
    own = [
        nanoseconds(lambda at=f"{name}_{scale}m": covariates.compute(dem, at), 2) for scale in (1100, 10_000, 100_000)
    ]
    peers = [tool and nanoseconds(lambda tool=tool: whitebox.remove_raster_from_memory(tool(theirs)), 1)]
    peers.append(spatial and nanoseconds(spatial, 2))
    rows.append([name, *own, *(peer / own[0] if peer else "" for peer in peers)])
print_table(["ns a cell", "1.1 km", "10 km", "100 km", "Whitebox ÷ ours", "xarray-spatial ÷ ours"], rows)

bare = {"slope": xrspatial.slope, "aspect": xrspatial.aspect, "laplacian_of_gaussian": xrspatial.curvature}
rows = []
for name, function in bare.items():
    own = nanoseconds(lambda name=name: covariates.compute(dem, f"{name}_300m"))
    rows.append([name, own, nanoseconds(lambda function=function: function(dem)) / own])
print_table(["smallest scale", "ns a cell", "xarray-spatial's bare 3 × 3, unsmoothed, ÷ ours"], rows)
