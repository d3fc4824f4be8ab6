"""Filters and sorting, as the broker applies them to the hits of any source."""

from datetime import UTC, datetime, timedelta

import pytest

from fedmerge import Broker, Connector, InputError, SearchRequest

START = datetime(2025, 1, 1, tzinfo=UTC)


def numbered(count, asked=None):
    """A source whose hit n is dated n days after the start."""

    def search(query, k):
        if asked is not None:
            asked.append(k)
        return [
            {"id": str(n), "text": f"disk {n}", "date": START + timedelta(n), "metadata": {"tenth": n % 10}}
            for n in range(min(k, count))
        ]

    return search


def ids(reply):
    return [hit.id for hit in reply.hits]


def test_asks_deeper_to_fill_pages_that_neither_repeat_nor_skip():
    with Broker({"a": numbered(250)}) as broker:
        found, offset = [], 0
        while offset is not None:
            reply = broker.search("disk", offset=offset, filters={"tenth": "3"})
            found, offset = found + ids(reply), reply.next_offset
            assert reply.query_notes == []
    assert sorted(map(int, found)) == list(range(3, 250, 10))


def test_says_when_the_bound_on_depth_was_reached():
    asked = []
    with Broker({"a": numbered(10**6, asked)}) as broker:
        reply = broker.search("disk", filters={"before": "2025-01-03"})
    assert sorted(ids(reply)) == ["0", "1"]
    assert len(asked) <= 4
    assert reply.query_notes == [
        f"a may have more results that pass the filters; only its first {asked[-1]:,} were tested"
    ]


def test_names_the_source_whose_hits_lack_the_field_and_soon_stops_asking_it():
    asked = []
    with Broker({"a": numbered(10**6, asked)}) as broker:
        reply = broker.search("disk", filters={"type": "memo"})
    assert reply.hits == []
    assert [k >= 100 for k in asked].count(True) == 1
    assert reply.query_notes == [
        f"a: results left out for having no field 'type': {asked[-1]} of {asked[-1]}"
    ]


def test_a_bookmark_serves_only_its_own_filters():
    with Broker({"a": numbered(60)}) as broker:
        expected = ids(broker.search("disk", k=2, offset=2, filters={"tenth": 3}))
        broker.search("disk", k=2)
        assert ids(broker.search("disk", k=2, offset=2, filters={"tenth": 3})) == expected == ["23", "33"]


def test_near_copies_that_fail_are_neither_listed_nor_hide_those_that_pass():
    text = "disk " + " ".join(f"word{n}" for n in range(80))

    def formats(query, k):
        return [{"id": kind, "text": text, "metadata": {"type": kind}} for kind in ("html", "pdf")]

    with Broker({"a": formats, "b": formats}) as broker:
        assert broker.search("disk").hits[0].copies
        hits = broker.search("disk", filters={"type": "pdf"}).hits
    assert {each.id for hit in hits for each in (hit, *hit.copies)} == {"pdf"}


def test_a_connector_gets_the_filters_that_it_applies_in_canonical_form():
    seen = []

    class Mail(Connector):
        def applies_filter(self, name, value):
            return name in ("after", "folder")

        def search(self, request):
            seen.append(request.filters)
            yield {"id": "trusted", "text": "disk", "metadata": {"size": 3}}
            yield {"id": "too old", "text": "disk", "date": "2020", "metadata": {"size": 3}}
            yield {"id": "too large", "text": "disk", "metadata": {"size": 4}}

    with Broker({"mail": Mail()}) as broker:
        reply = broker.search("disk", filters={"after": "2025-01-01T01:00+01:00", "folder": 7, "size": 3})
    assert seen == [{"after": START, "folder": ("7",)}]
    assert ids(reply) == ["trusted"]


def test_a_source_that_the_selector_passes_over_is_asked_if_filters_leave_too_few(tmp_path):
    def memos(query, k):
        texts = {"a": "kettle soup", "b": "disk"}
        return [
            {"id": id, "text": text, "metadata": {"type": "memo"}}
            for id, text in texts.items()
            if query in text
        ]

    def others(query, k):
        kinds = enumerate(["memo", "pdf", "pdf"])
        return [{"id": n, "text": f"kettle disk {n}", "metadata": {"type": kind}} for n, kind in kinds]

    (tmp_path / "p.words").write_text("kettle\n")
    with Broker({"memos": memos, "others": others}, selector="cori", top_collections=1) as broker:
        broker.sample(probes=f"words:file={tmp_path / 'p.words'}")
        assert list(broker.search("disk").asked) == ["others"]
        assert sorted(ids(broker.search("disk", filters={"type": "memo"}))) == ["0", "b"]


def test_sorts_the_most_relevant_by_date_and_says_so():
    with Broker({"a": numbered(500)}) as broker:
        pages = [broker.search("disk", k=40, offset=offset, sort="date") for offset in (0, 40, 80)]
    assert [int(id) for page in pages for id in ids(page)] == list(range(99, -1, -1))
    scores = [hit.score for page in pages for hit in page.hits]
    assert scores == sorted(scores, reverse=True)
    assert [page.next_offset for page in pages] == [40, 80, None]
    assert pages[0].query_notes == ["only the 100 most relevant results are sorted by date; more match"]


def test_undated_hits_are_sorted_last():
    with Broker({"a": numbered(2), "b": lambda query, k: [{"id": "x", "text": "disk"}]}) as broker:
        reply = broker.search("disk", sort="date")
    assert ids(reply) == ["1", "0", "x"]
    assert reply.query_notes == ["results without a date come last; they are from: b"]


def test_refuses_an_unknown_sort_and_filters_beside_a_request():
    with Broker({"a": numbered(2)}) as broker:
        with pytest.raises(InputError, match="sort"):
            broker.search("disk", sort="size")
        with pytest.raises(InputError, match="its own filters"):
            broker.search(SearchRequest("disk"), filters={"type": "memo"})
