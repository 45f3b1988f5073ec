"""Models on disk, as `model.json` and LightGBM text files. Nothing is pickled, so opening a model runs no code."""

import json
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any

import numpy as np

from geowind.core.errors import GeowindError
from geowind.core.files import atomic_files, fingerprint, remove, write_text
from geowind.core.version import __version__
from geowind.covariates.landscape import SEA_WIND, Landscape
from geowind.covariates.names import Covariate, resolve
from geowind.models import fitting  # noqa: F401 (it imports, and so registers, every kind of predictor)
from geowind.models.base import Saved, Text
from geowind.models.model import WindModel

FORMAT = 5
"""The version of the format that is written. Earlier versions can still be read."""


@dataclass(frozen=True)
class SavedModel:
    """A fitted model, with a record of what it was made from.

    `geowind.load_model` returns one, and `geowind.predict_points` takes one as its `model`.

    Attributes
    ----------
    model : WindModel
        The fitted model.
    about : mapping
        What the model was made from. It holds the `recipe`, the definitions of the `covariates`, the `period` and the
        `credits`, among other entries.
    folder : pathlib.Path
        The folder in which the model is kept.
    fingerprint : str
        A short code that identifies the fitted model. A map records it, to tell which model made it.
    format : int
        The version of the format in which it was saved.

    Examples
    --------
    >>> import geowind
    >>> saved = geowind.load_model("demo/model")
    >>> saved.about["period"]
    'reference period 1995 to 2014'
    >>> "elevation" in saved.about["covariates"]
    True
    """

    model: WindModel
    about: Mapping[str, Any]
    folder: Path
    fingerprint: str
    format: int = FORMAT

    @property
    def first_release(self) -> bool:
        """Whether the first release of geowind fitted the model.

        That release recorded less about a model's inputs, and had another `auto` height law.

        Examples
        --------
        >>> import geowind
        >>> geowind.load_model("demo/model").first_release
        False
        """
        return "made_from" not in self.about

    def covariates_in(self, landscape: Landscape) -> list[Covariate]:
        """Find the model's covariates in a landscape, and check that they are defined as they were in training.

        Parameters
        ----------
        landscape : Landscape
            The rasters of a study.

        Returns
        -------
        list of Covariate
            The covariates that the model needs.

        Raises
        ------
        GeowindError
            If a covariate's definition has changed, for example because its source has another cell size.
        """
        if self.about.get("sea_wind", False) != (SEA_WIND in landscape.sources):
            fitted = "with" if self.about.get("sea_wind") else "without"
            raise GeowindError(
                f"{self.folder}: the model was fitted {fitted} `sea_wind`. Run `geowind fit` again, or `geowind run`."
            )
        covariates = resolve(self.model.covariates, landscape)
        for covariate in covariates:
            trained = self.about["covariates"][covariate.name]
            current = covariate.definition(landscape)
            if trained == current:
                continue
            changed_keys = [key for key in current if trained.get(key) != current[key]]
            changes = ", ".join(f"{key} {trained.get(key)} then, {current[key]} now" for key in changed_keys)
            raise GeowindError(
                f"{self.folder}: {covariate.name} is not what the model was trained on ({changes}). "
                "Run `geowind fit` again, or restore the source."
            )
        return covariates


def save_model(model: WindModel, about: Mapping[str, Any], folder: Path) -> None:
    """Write a model to a folder, in place of any earlier model there. Other files in the folder are kept.

    Parameters
    ----------
    model : WindModel
        The fitted model.
    about : mapping
        What it was made from, as values that JSON can hold.
    folder : pathlib.Path
        The folder.
    """
    texts: dict[str, str] = {}
    encoded = _encode(model, texts)
    content = {
        "format_version": FORMAT,
        "geowind_version": __version__,
        "about": about,
        "model": encoded,
        "files": {name: fingerprint(text) for name, text in texts.items()},
    }
    earlier_files = _tree_files(folder)
    with atomic_files(folder) as scratch:
        files = {"model.json": json.dumps(content, allow_nan=False), **texts}
        for name, text in files.items():
            (scratch / name).write_text(text, encoding="utf-8", newline="\n")
    for name in earlier_files - set(texts):
        remove(folder / name)


def relabel_model(folder: Path, labels: Mapping[str, Any]) -> None:
    """Change what a saved model says about itself, such as its credits. It keeps its fingerprint and its date.

    Parameters
    ----------
    folder : pathlib.Path
        The folder of the model.
    labels : mapping
        The entries of `SavedModel.about` to add or replace.
    """
    path = folder / "model.json"
    content = _read_content(folder)
    content["about"] |= labels
    status = path.stat()
    write_text(path, json.dumps(content, allow_nan=False))
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))


def load_model(folder: str | Path) -> SavedModel:
    """Open a model that `geowind.fit` saved.

    The files are JSON and plain text, so opening a model runs no code from it.

    Parameters
    ----------
    folder : str or pathlib.Path
        The `model` folder in a study's output.

    Returns
    -------
    SavedModel
        The model, with a record of what it was made from.

    Raises
    ------
    GeowindError
        If the folder holds no model, if its files are damaged, or if a later version of geowind wrote them in a newer
        format.

    Examples
    --------
    >>> import geowind
    >>> saved = geowind.load_model("demo/model")
    >>> saved.about["recipe"]["regressor"]
    'ensemble'
    """
    folder = Path(folder)
    if not (folder / "model.json").exists():
        raise GeowindError(f"{folder}: there is no fitted model here. Run `geowind fit` on the study first.")
    try:
        content = _read_content(folder)
        if content["format_version"] > FORMAT:
            raise GeowindError(f"{folder}: model format {content['format_version']} is too new. Upgrade geowind.")
        model = _decode(content["model"], folder, content)
        identity = fingerprint(content["model"], content["files"])
        return SavedModel(model, content["about"], folder, identity, content["format_version"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise GeowindError(f"{folder}: the model is damaged ({error}). Run `geowind fit` again.") from None


def _read_content(folder: Path) -> Any:
    return json.loads((folder / "model.json").read_text(encoding="utf-8"))


def _tree_files(folder: Path) -> set[str]:
    """List the files that the model in a folder names as its own. There are none if it cannot be read."""
    try:
        return {Path(name).name for name in _read_content(folder)["files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()


def _encode(value: Any, texts: dict[str, str]) -> Any:
    """Turn part of a model into values that JSON can hold. Each `Text` is added to `texts` under a file name."""
    if isinstance(value, Text):
        name = f"trees_{len(texts):02}.txt"
        texts[name] = value.content
        return {"kind": "file", "name": name}
    if isinstance(value, np.ndarray):
        return {"kind": "array", "type": value.dtype.name, "values": value.tolist()}
    if isinstance(value, Saved):
        encoded = {"kind": value.kind}
        for field in fields(value):  # type: ignore[arg-type]
            encoded[field.name] = _encode(getattr(value, field.name), texts)
        return encoded
    if isinstance(value, Mapping):
        return {"kind": "table", "items": [[key, _encode(item, texts)] for key, item in value.items()]}
    if isinstance(value, list | tuple):
        return [_encode(item, texts) for item in value]
    return value


def _decode(value: Any, folder: Path, content: Mapping[str, Any]) -> Any:
    """Undo `_encode`. `content` is the whole of `model.json`, which holds the fingerprint of each text file."""
    if isinstance(value, list):
        return [_decode(item, folder, content) for item in value]
    if not isinstance(value, dict):
        return value
    kind = value["kind"]
    if kind == "file":
        # Only the last part of the name is used, so that a model cannot point outside its folder.
        text = (folder / Path(value["name"]).name).read_text(encoding="utf-8")
        if fingerprint(text) != content["files"][value["name"]]:
            raise ValueError(f"{value['name']} has changed")
        return Text(text)
    if kind == "array":
        return np.array(value["values"], value["type"])
    if kind == "table":
        return {key: _decode(item, folder, content) for key, item in value["items"]}
    saved_class = Saved.kinds[kind]
    arguments = {key: _decode(item, folder, content) for key, item in value.items() if key != "kind"}
    return saved_class(**arguments)
