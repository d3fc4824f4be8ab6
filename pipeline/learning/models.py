"""The versioned storage format of a model: a zip file with `model.json` and a `.npy` file for each array."""

import io
import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np

from ..core.errors import InputError, brief
from .base import Training
from .learner import Learner, Model

FORMAT = 1
_INDEX = "model.json"
_ARRAY = "$array"
_PLAIN_KINDS = "biufU"


def learned(method: Learner, training: Training) -> Model:
    """Train the method and return its model, validated and exactly as it would be read back from a file."""
    return model_from_bytes(model_bytes(method.learn(training), str(method)), str(method))


def model_bytes(model: object, maker: str = "learn") -> bytes:
    """Serialise a model. Equal models give equal bytes, and tuples become lists."""
    if not isinstance(model, dict):
        raise InputError(f"{maker}: learn must return a dict, not {brief(model)}")
    arrays: list[np.ndarray] = []
    try:
        plain = _without_arrays(model, arrays, f"{maker}: model")
    except RecursionError:
        raise InputError(
            f"{maker}: the model contains a reference to itself, so it cannot be stored"
        ) from None
    stored = io.BytesIO()
    with zipfile.ZipFile(stored, "w") as archive:
        # A ZipInfo has a fixed date. A plain name would get the current time, and change the bytes.
        archive.writestr(zipfile.ZipInfo(_INDEX), json.dumps({"format": FORMAT, "model": plain}))
        for number, array in enumerate(arrays):
            content = io.BytesIO()
            np.save(content, array, allow_pickle=False)
            archive.writestr(zipfile.ZipInfo(f"{number}.npy"), content.getvalue())
    return stored.getvalue()


def model_from_bytes(stored: bytes, origin: str) -> Model:
    """Deserialise a model, with read-only arrays. `origin` names the model in error messages."""
    try:
        with zipfile.ZipFile(io.BytesIO(stored)) as archive:
            index = json.loads(archive.read(_INDEX))
            version = index["format"]
            model = _with_arrays(index["model"], archive) if version == FORMAT else None
    except (zipfile.BadZipFile, KeyError, TypeError, ValueError, EOFError) as error:
        raise InputError(f"{origin}: the model is damaged ({error})") from error
    if model is None:
        raise InputError(f"{origin}: the model has format {version}, and this version reads {FORMAT}")
    return dict(model)


def save_model(path: Path, model: Model) -> None:
    """Write the model to a file."""
    path.write_bytes(model_bytes(model))


def load_model(path: Path) -> Model:
    """Read a model that `save_model` wrote."""
    return model_from_bytes(path.read_bytes(), str(path))


def _without_arrays(value: object, arrays: list[np.ndarray], where: str) -> Any:
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or isinstance(value, bool | int | float | str):
        return value
    if isinstance(value, np.ndarray):
        arrays.append(_plain_array(value, where))
        return {_ARRAY: len(arrays) - 1}
    if isinstance(value, list | tuple):
        return [_without_arrays(item, arrays, f"{where}[{at}]") for at, item in enumerate(value)]
    if not isinstance(value, dict):
        raise InputError(f"{where} is a {type(value).__name__}; a model holds only JSON values and arrays")
    for key in value:
        if not isinstance(key, str) or key == _ARRAY:
            raise InputError(f"{where} has the key {key!r}; a model's keys are strings other than {_ARRAY}")
    return {key: _without_arrays(item, arrays, f"{where}[{key!r}]") for key, item in value.items()}


def _plain_array(array: np.ndarray, where: str) -> np.ndarray:
    if array.dtype == object and all(isinstance(item, str) for item in array.flat):
        return array.astype(str)
    if array.dtype.kind not in _PLAIN_KINDS or np.ma.isMaskedArray(array):
        raise InputError(f"{where} must be a plain array of numbers or strings, not {brief(array)}")
    return array


def _with_arrays(value: Any, archive: zipfile.ZipFile) -> Any:
    if isinstance(value, list):
        return [_with_arrays(item, archive) for item in value]
    if not isinstance(value, dict):
        return value
    if _ARRAY not in value:
        return {key: _with_arrays(item, archive) for key, item in value.items()}
    array = np.load(io.BytesIO(archive.read(f"{value[_ARRAY]}.npy")), allow_pickle=False)
    array.flags.writeable = False  # One model serves many queries.
    return array
