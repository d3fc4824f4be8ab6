"""The words with which live sources are probed."""

import hashlib
import json
from itertools import product
from random import Random

import pytest

from fedmerge import Answer, Broker, Connector, SourceError, load
from pipeline.broker import retry

WORDS = ["".join(letters) for letters in product("bklmr", "aiou", "nst", "aiou")]


def digest(value):
    return "0" + hashlib.sha256(str(value).encode()).hexdigest()[:9]


def changelog(number):
    words = Random(number).sample(WORDS, 5)
    return " ".join(["time", *words, *(digest((number, line)) for line in range(20))])


@pytest.fixture
def sample(tmp_path, monkeypatch):
    """Sample an engine over some texts. The queries that it gets are added to `sample.asked`."""
    monkeypatch.setattr(retry, "_USUAL_WAIT", 0)

    def take(texts, listing=None, most_searches=10_000, **options):
        class Engine(Connector):
            def search(self, request):
                if len(take.asked) >= most_searches:
                    raise SourceError("down")
                take.asked.append(request.text)
                found = [
                    {"id": n, "text": text} for n, text in enumerate(texts) if request.text in text.split()
                ]
                return Answer(found[: request.k], len(found))

            def documents(self):
                return listing() if listing else super().documents()

        with Broker({"s": Engine()}, data_dir=tmp_path) as broker:
            return broker.sample(**options)["s"]

    take.asked = []
    return take


def listing_of(texts):
    return lambda: ({"id": number, "text": text} for number, text in enumerate(texts))


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"probes": "avg-tf"},
        {"sampler": "multiple-queries:queries=20"},
        {"size_estimator": "capture-history:queries=30"},
    ],
)
def test_no_hash_is_sent_while_there_are_words(sample, options):
    assert sample([changelog(number) for number in range(240)], sample_size=30, **options)["documents"] > 10
    assert not [word for word in sample.asked if word.startswith("0")]


def test_identifiers_are_sent_once_the_words_run_out(sample):
    chain = ["time id0", *(f"id{number} id{number + 1}" for number in range(9))]
    assert sample(chain, sample_size=10)["documents"] == 10
    assert sample.asked.index("id0") > sample.asked.index("system")


@pytest.mark.parametrize("journal_format", [1, 2])
def test_a_journal_is_resumed_with_the_probes_that_began_it(sample, tmp_path, monkeypatch, journal_format):
    texts = [changelog(number) for number in range(240)]
    with monkeypatch.context() as patch:
        patch.setattr(retry, "_JOURNAL_FORMAT", journal_format)
        sample(texts, sample_size=30)
        whole = list(sample.asked)
        assert any(word.startswith("0") for word in whole) == (journal_format == 1)
        (tmp_path / "artifacts").rename(tmp_path / "set-aside")
        sample.asked.clear()
        assert sample(texts, most_searches=len(whole) - 12, sample_size=30)["error"]
    [journal] = tmp_path.glob("journals/*.jsonl")
    assert json.loads(journal.read_text().splitlines()[0])[0][0] == journal_format
    sample.asked.clear()
    assert sample(texts, sample_size=30)["documents"] == 30
    assert sample.asked == whole[-13:]


@pytest.mark.parametrize("first", ["kestrel", "time"])
def test_a_tiny_source_is_sampled_with_words_from_its_list(sample, tmp_path, first):
    texts = [f"{first} hovers", "otter swims", "7f3a9c1"]
    outcome = sample(texts, listing_of(texts))
    assert outcome["documents"] == 3
    assert "its list of documents" in outcome["notes"][0]
    assert load("sample", "collections", data_dir=tmp_path)["size"].to_pylist() == [3]


def test_a_listed_document_that_no_search_returns_is_not_sampled(sample):
    assert sample(["otter swims"], listing_of(["otter swims", "hidden page"]))["documents"] == 1


def test_a_long_list_only_starts_the_probes(sample, tmp_path):
    texts = [changelog(number).removeprefix("time") for number in range(240)]
    assert sample(texts, listing_of(texts), sample_size=20)["documents"] == 20
    ids = load("sample", "documents", data_dir=tmp_path)["doc_id"].to_pylist()
    assert sum(int(id) > 20 for id in ids) > 10


def test_the_list_is_not_read_without_need(sample):
    assert sample(["time one", "time two"], pytest.fail, sample_size=2)["notes"] == []
    assert sample(["otter"], pytest.fail, max_probes=5)["documents"] == 0


def test_a_list_that_is_missing_or_fails_is_no_error(sample):
    assert "no probe found a document" in sample(["otter"])["notes"][0]
    outcome = sample(["time"], lambda: 1 / 0, refresh=True)
    assert outcome["documents"] == 1 and "listing them failed" in outcome["notes"][0]
