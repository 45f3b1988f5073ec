"""What a study reads and writes, as the guard on overwriting needs it."""

from collections.abc import Iterable
from contextlib import AbstractContextManager
from pathlib import Path

from geowind.core.guard import Inputs, protecting
from geowind.core.table_keys import CurveFile
from geowind.study.file import Study, rasters_by_role


def data_inputs(study: Study) -> Inputs:
    """Gather the files of all the data that a study reads.

    Parameters
    ----------
    study : Study
        The study.

    Returns
    -------
    Inputs
        The files and wildcards of its sources, and its turbine's file. The study file and the catalogs are left out.
    """
    inputs = Inputs()
    if isinstance(study.map.turbine, str | CurveFile):
        inputs = Inputs.named(study.path.parent / str(study.map.turbine))
    rasters = rasters_by_role(study).values()
    for entry in (*study.entries(), study.masts.speedup_grids):
        if entry:
            inputs += entry.inputs(raster=entry in rasters)
    return inputs


def writing(study: Study, outputs: Iterable[str | Path], *other_inputs: object) -> AbstractContextManager[None]:
    """Guard a step of a study, so that it cannot write over anything that the study reads.

    Parameters
    ----------
    study : Study
        The study, whose file, catalogs and sources are protected.
    outputs : iterable of str or Path
        What the step will write.
    *other_inputs
        More files that the step reads, such as a table of points. An argument that is not a path is ignored.

    Returns
    -------
    context manager
        The inputs are protected inside it.

    Raises
    ------
    GeowindError
        On entering, if an output is an input, holds one, or would become one.
    """
    inputs = data_inputs(study) + Inputs.named(study.path, *study.catalogs, *other_inputs)
    return protecting(inputs, outputs)


def fit_files(study: Study) -> dict[Path, bytes]:
    """List the files that `fit` writes.

    Parameters
    ----------
    study : Study
        The study.

    Returns
    -------
    dict of Path to bytes
        Each file, with the bytes by which geowind recognises it as its own. They are empty if nothing tells it apart.
    """
    marks = {
        "model/model.json": b'"geowind_version"',
        "validation.json": b'"mean_quantile_r2"',
        "out_of_fold.csv": b"observed_mean_speed",
        "stations.csv": b"",
        "quality.csv": b"",
    }
    return {study.output / name: mark for name, mark in marks.items()}


def table_files(path: Path) -> list[Path]:
    """List the files that saving a table may write.

    Parameters
    ----------
    path : Path
        The table.

    Returns
    -------
    list of Path
        The table and the file of credits beside it. A Parquet file holds its credits itself.
    """
    if path.suffix.lower() == ".parquet":
        return [path]
    return [path, path.with_suffix(".credits.txt")]
