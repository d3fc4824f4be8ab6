"""Files of fitted weights: JSON with a `version` and groups that each map names to numbers."""

import json
import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import InputError

_VERSION = 1


def read_weights(path: Path, group: str, names: Sequence[str]) -> Floats:
    """Read one `group` of weights in the order of `names`. The group must contain exactly those names."""
    weights = _read_groups(path).get(group)
    if not isinstance(weights, dict):
        raise InputError(f'{path}: "{group}" must give a weight for each of {", ".join(names)}')
    for name in weights:
        if name not in names:
            raise InputError(f'{path}: "{group}" has the unknown name "{name}"; it takes {", ".join(names)}')
    for name in names:
        if not _is_number(weights.get(name)):
            raise InputError(f'{path}: "{group}" needs a number for "{name}"')
    return np.array([weights[name] for name in names], float)


def write_weights(path: Path, groups: Mapping[str, Mapping[str, float]]) -> None:
    """Write each group's weights by name. The file is replaced atomically."""
    text = json.dumps({"version": _VERSION, **groups}, indent=2, allow_nan=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f"{path.name}.part")
    draft.write_text(f"{text}\n", encoding="utf-8")
    draft.replace(path)


def _read_groups(path: Path) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read the weights: {error}") from error
    if not isinstance(content, dict) or content.get("version") != _VERSION:
        raise InputError(f'{path}: expected a weights file with "version": {_VERSION}')
    return content


def _is_number(value: Any) -> bool:
    return type(value) in (int, float) and math.isfinite(value)
