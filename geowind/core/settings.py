"""Strict settings read from YAML, with errors that say which key is wrong."""

from pathlib import Path
from typing import Any, TypeVar

import yaml
from pydantic import BaseModel, ConfigDict, ValidationError, model_validator

from geowind.core.errors import GeowindError, suggestion
from geowind.core.files import require_file


class Settings(BaseModel):
    """Immutable options that refuse a key they do not know."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, coerce_numbers_to_str=True)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        if isinstance(given, dict):
            for key in given:
                if key not in cls.model_fields:
                    raise ValueError(f"unknown key '{key}'. {suggestion(key, cls.model_fields)}")
        return given


S = TypeVar("S", bound=Settings)


def validate(kind: type[S], given: Any, origin: object, context: Any = None) -> S:
    """Build settings, reporting the first fault with the file and key."""
    try:
        return kind.model_validate(given, context=context)
    except ValidationError as error:
        fault = error.errors()[0]
        key = ".".join(str(part) for part in fault["loc"] if "[" not in str(part))
        if fault["type"] == "value_error":
            cause = str(fault["ctx"]["error"])
        elif fault["type"] == "missing":
            cause = "this key is required. Add it."
        else:
            expected = "Input should be keys and values" if fault["type"] == "model_type" else fault["msg"]
            cause = f"got {str(fault['input'])[:60]!r}. {expected}."
        raise GeowindError(f"{origin}: {key + ': ' if key else ''}{cause}") from None


def read_yaml(path: Path) -> dict[str, Any]:
    try:
        content = yaml.safe_load(require_file(path).read_bytes())
    except yaml.YAMLError as error:
        raise GeowindError(f"{path}: not valid YAML: {' '.join(str(error).split())}. Correct that line.") from None
    if not isinstance(content, dict):
        raise GeowindError(f"{path}: expected 'key: value' lines. `geowind init DIR` writes an example.")
    return content
