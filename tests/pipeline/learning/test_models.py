import io
import json
import zipfile

import numpy as np
import pytest

from fedmerge import InputError, Selector
from pipeline.learning.models import learned, load_model, model_bytes, model_from_bytes, save_model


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


def test_a_file_holds_the_stored_format_with_no_time_in_it(tmp_path):
    path = tmp_path / "m.zip"
    save_model(path, {"a": np.arange(2), "b": [np.arange(3)]})
    with zipfile.ZipFile(path) as archive:
        assert [(one.filename, one.date_time[0]) for one in archive.infolist()] == [
            (name, 1980) for name in ("model.json", "0.npy", "1.npy")
        ]
        index = json.loads(archive.read("model.json"))
    assert index == {"format": 1, "model": {"a": {"$array": 0}, "b": [{"$array": 1}]}}
    assert load_model(path)["b"][0].tolist() == [0, 1, 2]
    path.write_bytes(b"")
    with pytest.raises(InputError, match=r"m\.zip: the model is damaged"):
        load_model(path)


def circular():
    model = {}
    return model.setdefault("a", model)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        ([1], r"learn must return a dict, not \[1\]"),
        (circular(), "the model contains a reference to itself"),
        ({"a": {"$array": 0}}, r"model\['a'\] has the key '\$array'"),
        ({"a": np.array([1j])}, r"model\['a'\] must be a plain array of numbers or strings, not array"),
        ({"a": np.ma.array([1])}, "model.* must be a plain array"),
    ],
)
def test_a_faulty_model_names_its_method(model, message):
    method = type("Mine", (Selector,), {"learns_from": "log", "learn": lambda self, training: model})()
    with pytest.raises(InputError, match=f"Mine: {message}"):
        learned(method, None)
