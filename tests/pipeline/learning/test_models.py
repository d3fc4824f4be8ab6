import io
import json
import zipfile

import numpy as np
import pytest

from fedmerge import InputError
from pipeline.learning.models import model_bytes, model_from_bytes


def zipped(index, **files):
    stored = io.BytesIO()
    with zipfile.ZipFile(stored, "w") as archive:
        archive.writestr("model.json", json.dumps(index))
        for name, content in files.items():
            archive.writestr(f"{name}.npy", content)
    return stored.getvalue()


def test_a_model_comes_back_as_it_was_learned():
    weights = np.array([[0.5, -np.inf, 3]], np.float32)
    model = {"a": [{"w": weights}, (1, None)], "n": np.int64(7), "names": np.array(["é", "b"], object)}
    read = model_from_bytes(model_bytes(model), "m")
    assert read["a"][0]["w"].dtype == np.float32
    assert read["a"][0]["w"].tolist() == [[0.5, -np.inf, 3]]
    assert not read["a"][0]["w"].flags.writeable
    assert (read["a"][1], read["n"], read["names"].tolist()) == ([1, None], 7, ["é", "b"])


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (None, "must return a dict"),
        ({"a": [{1, 2}]}, r"model\['a'\]\[0\] is a set"),
        ({"a": {3: 1}}, "has the key 3"),
        ({"a": np.array([{}, 1], object)}, "plain array"),
    ],
)
def test_a_model_that_is_not_plain_data_is_refused(model, message):
    with pytest.raises(InputError, match=message):
        model_bytes(model)


def test_a_damaged_newer_or_pickled_model_is_not_read():
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], object), allow_pickle=True)
    for stored, message in (
        (model_bytes({"a": 1})[:-9], "damaged"),
        (zipped({"format": 2, "model": {}}), "format 2"),
        (zipped({"format": 1, "model": {"a": {"$array": "x"}}}, x=pickled.getvalue()), "damaged"),
    ):
        with pytest.raises(InputError, match=message):
            model_from_bytes(stored, "m")
