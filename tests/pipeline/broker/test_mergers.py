"""The mergers in a broker, over sources with titles, with snippets alone and with no text."""

import pytest

from fedmerge import Broker
from pipeline.core.errors import InputError

WITHOUT_SAMPLES = ["rasolofo", "similarity", "snippet-rrf", "cvv", "condorcet", "score-distributions"]
WITH_SAMPLES = ["logistic-ssl", "multilingual-ssl", "cori:raw=true,selected=true"]


def titled(query, k):
    return [
        {"id": "t1", "title": "Disk quota report", "text": "The disk is full.", "score": 3},
        {"id": "t2", "title": "Lunch", "text": "A full plate of rice and green beans.", "score": 1},
    ]


def untitled(query, k):
    return [{"id": "u1", "text": "Printer jam"}, {"id": "u2", "text": "Disk\nfull"}]


def bare(query, k):
    return [{"id": "b1"}]


def assert_every_hit_comes_back(broker):
    for query in ("disk full", "zebra", "the"):
        assert sorted(hit.id for hit in broker.search(query).hits) == ["b1", "t1", "t2", "u1", "u2"]


SOURCES = {"titled": titled, "untitled": untitled, "bare": bare}


@pytest.mark.parametrize("merger", WITHOUT_SAMPLES)
def test_they_merge_before_sampling(merger):
    with Broker(SOURCES, merger=merger) as broker:
        assert_every_hit_comes_back(broker)
        assert not any("in place of" in note for note in broker.search("disk").notes)


@pytest.mark.slow
def test_they_merge_after_sampling(tmp_path):
    settings = {"data_dir": str(tmp_path), "sample_size": 2, "selector": "all"}
    with Broker(SOURCES, **settings) as broker:
        broker.sample()
    for merger in WITHOUT_SAMPLES + WITH_SAMPLES:
        with Broker(SOURCES, merger=merger, **settings) as broker:
            assert_every_hit_comes_back(broker)
            assert not any("in place of" in note for note in broker.search("disk").notes)


def test_rasolofo_tells_a_title_from_a_first_line():
    with Broker(SOURCES, merger="rasolofo") as broker:
        scores = {hit.id: hit.score for hit in broker.search("disk full").hits}
    assert (scores["t1"], scores["u2"]) == pytest.approx((1 / 13**0.5, 2 / 8**0.5))


def test_the_oracle_is_refused():
    with pytest.raises(InputError, match="oracle-merge is oracle"):
        Broker(SOURCES, merger="oracle-merge")
