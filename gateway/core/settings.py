"""Building blocks for the settings of links, drivers and the service."""

import math
import re
from pathlib import Path
from typing import Annotated, Any

from pydantic import AfterValidator, BaseModel, BeforeValidator, ConfigDict, Field, ValidationInfo, WithJsonSchema

# The name of a link or device has no dot, as a NodeId is the device's name, a dot and the path.
NAME = re.compile(r"\w[\w-]{0,63}")

_DURATION = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*(ms|s|min|h|d)\s*", re.IGNORECASE)
_SECONDS = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86400}
_SIZE = re.compile(r"\s*(\d+(?:[.,]\d+)?)\s*(kB|MB|GB)\s*", re.IGNORECASE)
_BYTES = {"kb": 10**3, "mb": 10**6, "gb": 10**9}


class Settings(BaseModel):
    """A field's docstring becomes its description in the JSON Schema and the reference.

    The loader hands every scalar over as the text that the user typed, and folds the letter case of keys and of
    literal choices, so `serial_number: 0042` keeps its zeros and `Parity: None` is understood.
    """

    model_config = ConfigDict(extra="forbid", frozen=True, use_attribute_docstrings=True, allow_inf_nan=False)


def _scaled(text: Any, pattern: re.Pattern[str], factors: dict[str, Any], example: str) -> Any:
    if not isinstance(text, str):
        return text
    match = pattern.fullmatch(text)
    if not match or not math.isfinite(number := float(match[1].replace(",", ".")) * factors[match[2].lower()]):
        raise ValueError(f"{text!r} is not a number with a unit. Write it like {example}")
    return number


def _seconds(text: Any) -> Any:
    return _scaled(text, _DURATION, _SECONDS, "200ms, 1.5s, 10min, 2h or 7d")


def _bytes(text: Any) -> Any:
    return round(_scaled(text, _SIZE, _BYTES, "500kB, 100MB or 2GB")) if isinstance(text, str) else text


def _beside_configuration(path: Path, info: ValidationInfo) -> Path:
    directory: Path = (info.context or {}).get("directory", Path())
    return directory / path


Duration = Annotated[
    float,
    Field(gt=0),
    BeforeValidator(_seconds),
    WithJsonSchema({"type": "string", "pattern": r"^\d+([.,]\d+)? ?(ms|s|min|h|d)$"}),
]
"""Seconds, written with a unit."""

Size = Annotated[
    int,
    Field(gt=0),
    BeforeValidator(_bytes),
    WithJsonSchema({"type": "string", "pattern": r"^\d+([.,]\d+)? ?(kB|MB|GB)$"}),
]
"""Bytes, written with a unit."""

RelativePath = Annotated[Path, AfterValidator(_beside_configuration)]
"""A path that counts from the configuration file."""

Port = Annotated[int, Field(ge=1, le=65535)]
