"""Stored models, folds, and the declarations of a method that learns."""

import io
import json
import zipfile
from collections import Counter

import numpy as np
import pytest

from fedmerge import Analyzer, Example, InputError, Selection, SelectionRequest, Selector
from pipeline.core.settings import Settings
from pipeline.experiments.stages.answers import training_depth
from pipeline.experiments.stages.log import log_dataset
from pipeline.learning.folds import assign_folds
from pipeline.learning.models import model_bytes, model_from_bytes
from pipeline.learning.query_log import read_log
from pipeline.selection.base import checked_selection

QUERY = Analyzer().query("solar wind")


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


def test_folds_are_even_seeded_and_keep_one_wording_together():
    texts = [f"query {number}" for number in range(11)]
    folds = assign_folds([*texts, *(f" {text.upper()}?" for text in texts)], 3, seed=0)
    assert folds[:11] == folds[11:] == assign_folds(texts[::-1], 3, seed=0)[::-1]
    assert sorted(Counter(folds[:11]).values()) == [3, 4, 4]
    assert assign_folds(texts, 3, seed=1) != folds[:11]


def test_the_training_depth_shrinks_to_fit_but_not_below_ten():
    sizes = [(1000, 20, 100), (1000, 100, 1000), (1000, 100, 9000), (5, 100, 9000)]
    assert [training_depth(*size) for size in sizes] == [1000, 30, 10, 5]


def test_a_missing_declaration_or_model_is_named():
    class Undeclared(Selector):
        def learn(self, training):
            return {}

    class Declared(Undeclared):
        learns_from = "log"
        uses_summary = False

    with pytest.raises(InputError, match="must declare learns_from"):
        Undeclared()
    with pytest.raises(InputError, match="no model"):
        checked_selection(Declared(), SelectionRequest(QUERY, None, 1, collections=["a"]))
    with pytest.raises(InputError, match="uses_merged_top"):
        Example(QUERY, []).merged_top(3)


@pytest.mark.parametrize("depths", [[1], [5, 0], [1.5, 2.0]])
def test_impossible_depths_are_refused(depths):
    class Deep(Selector):
        uses_summary = False

        def select(self, request):
            return Selection(np.array([1, 0]), np.zeros(2), 1, np.array(depths))

    with pytest.raises(InputError, match="depths"):
        checked_selection(Deep(), SelectionRequest(QUERY, None, 1, collections=["a", "b"]))


def test_a_log_may_be_one_query_a_line(tmp_path):
    path = tmp_path / "log.txt"
    path.write_bytes(b"\xef\xbb\xbfsort a list\r\n\r\n open it, then read\r\nsort a list\r\n")
    dataset = log_dataset(Settings(train_topics=str(path)))
    assert dataset.identity("topics")
    notes = []
    assert read_log(dataset, notes)["text"].to_pylist() == [
        "sort a list",
        "open it, then read",
        "sort a list",
    ]
    assert len(notes) == 1
    path.write_text("1\tsort\n1\topen\n")
    with pytest.raises(InputError, match="repeats"):
        read_log(dataset, notes)
