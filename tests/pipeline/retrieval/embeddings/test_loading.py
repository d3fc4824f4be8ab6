"""The key under which an embedder's vectors are stored."""

import hashlib
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest

from pipeline.core.errors import InputError
from pipeline.retrieval.embeddings.loading import make_embedder


def test_the_key_of_stored_vectors_holds_none_of_the_projects_code():
    embedder = make_embedder("http://127.0.0.1:1/v1:model=m,max_words=9")
    identity = hashlib.sha256(b'["http://127.0.0.1:1/v1", "m"]').hexdigest()[:16]
    spelled = f'["{identity}", {{"max_words": 9}}, 1]'
    assert embedder.key == hashlib.sha256(spelled.encode()).hexdigest()[:16]


def test_every_option_but_the_batch_size_is_in_the_key():
    options = [{}, {"max_words": 9}, {"max_words": 8}, {"query_prefix": "a"}, {"document_prefix": "a"}]
    keys = [make_embedder({"use": len} | own).key for own in options]
    assert len(set(keys)) == len(options)
    assert make_embedder({"use": len, "batch": 1}).key == keys[0] != make_embedder(max).key


def test_a_label_and_a_table_give_the_same_embedder():
    by_label = make_embedder("json:loads:query_prefix=a, b=: ,batch=3")
    assert by_label == make_embedder({"use": "json:loads:batch=3", "query_prefix": "a, b=: "})
    assert (by_label.query_prefix, by_label.batch) == ("a, b=: ", 3)
    assert str(by_label) == "json:loads:batch=3,query_prefix=a, b=: "
    assert make_embedder(by_label) is by_label
    assert [str(make_embedder(given)) for given in (len, partial(len))] == ["len", "partial"]


def test_a_named_function_is_keyed_by_its_name_and_its_present_code(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", [*sys.path])
    keys = set()
    for row in ([1, 0], [0, 1, 0]):
        Path("encoders.py").write_text(f"one = two = lambda texts: [{row}]")
        assert make_embedder("encoders:one").queries(["a"]).tolist() == [row]
        keys |= {make_embedder(f"encoders:{name}").key for name in ("one", "two")}
    del sys.modules["encoders"]
    assert len(keys) == 4


def test_the_keys_of_release_0_2_are_tried_with_any_version_of_numpy(monkeypatch):
    monkeypatch.setattr(np, "__version__", "9.9")
    keys = list(make_embedder("http://127.0.0.1:1/v1:model=m,max_words=9,batch=2").earlier_keys())
    assert (len(set(keys)), keys[0], keys[-1]) == (
        101,
        "64fb320edd29d0ec",
        "843b4f9dbf86b58d",
    )  # As that release computes them.


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"batch": 2}, "^an embedder's table needs `use`: a model, a URL or module:function$"),
        ({"use": len, "batch": 0}, "batch must be a whole number above 0, not 0"),
        ({"use": len, "max_words": "many"}, "max_words must be a whole number above 0, not 'many'"),
        ({"use": len, "bach": 2}, "embedder option 'bach'.*batch"),
        ("json:absent", "cannot load embedder json:absent: AttributeError"),
        (3, "a model, a URL or a function of texts, not 3"),
        ("https://127.0.0.1:1/v1", "^an embedder's URL needs the model's name, as in URL:model=NAME$"),
        ("http://a:b@127.0.0.1:1/v1:model=m", "^an embedder's URL takes no password or query; give"),
        ("http://127.0.0.1:1/v1?k:model=m", "takes no password or query"),
    ],
)
def test_what_names_no_embedder_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        make_embedder(given)
