"""The public suite passes a sound connector, and each of its tests fails one with the matching fault."""

import inspect
import os
import subprocess
import sys
import time
import uuid
from dataclasses import replace
from pathlib import Path

import pytest

from fedmerge import Answer, Connector, SourceError
from fedmerge.testing import ConnectorTests
from tests.pipeline.connectors.contract import DOCUMENTS, ranked, tokens


class Sound(Connector):
    """It has every optional feature, so no test is skipped."""

    limit: int = 1000
    fetches_any_id = True

    def search(self, request):
        found = [self.hit(document, score) for document, score in self.matches(request)]
        return Answer(found[: min(request.k, self.limit)], len(found))

    def matches(self, request):
        return ranked(request.keywords)

    def hit(self, document, score):
        return replace(document, score=score)

    def fetch(self, id):
        return DOCUMENTS[id].text if id in DOCUMENTS else None

    def documents(self):
        return DOCUMENTS.values()


class TestSound(ConnectorTests):
    @pytest.fixture
    def source(self):
        return Sound(limit=500)


def hits_with(**changes):
    """A `hit` method that changes some fields, each by a function of the document."""
    return lambda _, document, score: replace(
        document, **{key: new(document) for key, new in changes.items()}
    )


def all_words(_, request):
    return [pair for pair in ranked(request.words) if set(request.words) <= set(tokens(pair[0].text))]


def failing_if(condition):
    def matches(_, request):
        if condition(request):
            raise SourceError("the engine failed")
        return ranked(request.keywords)

    return matches


def shared_query(self, request):
    self._request = request
    time.sleep(0.02)
    return ranked(self._request.keywords)


def reads_any_file(self, id):
    return Path(id).read_text() if Path(id).is_file() else Sound.fetch(self, id)


def opens(self):
    self._connection = "open"


def closes(self):
    del self._connection


def ids_of_its_own(self):
    self._prefix = uuid.uuid4().hex


def filtering_by(keeps):
    """The members of a connector that applies every filter, by a test of a document and the filters."""
    return {
        "applies_filter": lambda _, name, value: True,
        "matches": lambda _, asked: [
            pair for pair in ranked(asked.keywords) if keeps(pair[0], asked.filters)
        ],
    }


def strictly_after(document, filters):
    return "after" not in filters or document.date > filters["after"]


def first_value_only(document, filters):
    return "type" not in filters or document.metadata["type"] == filters["type"][0]


def unescaped(_, filters):
    if "'" in "".join(filters.get("type", ())):
        raise SourceError("syntax error")
    return True


FAULTS = [
    ("best_hit_comes_first", {"matches": lambda _, request: ranked(request.keywords)[::-1]}, "be first"),
    ("best_hit_comes_first", {"hit": lambda _, each, score: replace(each, score=-score)}, "higher score"),
    ("k_hits_are_returned", {"limit": 10}, "k=11 gave 10"),
    ("any_word_matches", {"matches": all_words}, "should find"),
    ("no_match_gives_no_hits", {"matches": failing_if(lambda asked: not ranked(asked.words))}, "failed"),
    ("phrases_keep_their_order", {"matches": lambda _, request: ranked(request.words)}, "lantern"),
    ("unicode_is_searched", {"matches": lambda _, asked: ranked(list(map(ascii, asked.words)))}, "café"),
    ("query_syntax_stays_text", {"matches": failing_if(lambda asked: "'" in "".join(asked.words))}, "failed"),
    (
        "long_queries_are_answered_or_refused",
        {"matches": failing_if(lambda request: len(request.words) > 50)},
        "failed",
    ),
    (
        "blank_queries_find_nothing",
        {"matches": lambda _, request: ranked(tokens(request.text) or ["gravel"])},
        r"should find \[\]",
    ),
    ("ids_are_distinct_and_stable", {"hit": hits_with(id=lambda each: each.metadata["type"])}, "same id"),
    (
        "ids_are_distinct_and_stable",
        {"open": ids_of_its_own, "hit": lambda self, each, _: replace(each, id=self._prefix + each.id)},
        "should find",
    ),
    ("hit_counts_are_right", {"matches": lambda _, asked: ranked(asked.words)[: asked.k]}, "not 1"),
    ("dates_are_right", {"hit": hits_with(date=lambda each: f"{each.date:%Y-%d-%m}")}, "has the date"),
    ("dates_are_right", {"hit": hits_with(date=lambda _: "last week")}, "left out"),
    ("metadata_is_right", {"hit": hits_with(metadata=lambda _: {"type": "memo"})}, "not 'report'"),
    ("date_filters_keep_their_ends", filtering_by(strictly_after), "the filters {'after"),
    ("field_filters_match_whole_values", filtering_by(first_value_only), "the filters {'type"),
    ("filter_syntax_stays_text", filtering_by(unescaped), "syntax error"),
    ("hits_can_be_fetched", {"fetch": lambda _, id: DOCUMENTS[id].text[:20]}, "expected the text"),
    ("unknown_ids_are_unavailable", {"fetch": lambda _, id: DOCUMENTS[id].text}, "KeyError"),
    ("unknown_ids_are_unavailable", {"fetch": lambda _, id: ""}, "no document has the id"),
    ("fetches_any_id_is_true", {"fetch": Connector.fetch}, "cannot fetch"),
    ("fetches_any_id_is_true", {"fetch": reads_any_file}, "no document has the id"),
    ("documents_lists_each_once", {"documents": lambda _: list(DOCUMENTS.values())[:10]}, "10 documents"),
    ("threads_get_their_own_answers", {"matches": shared_query}, "should find"),
    ("close_is_always_safe", {"open": opens, "close": closes}, "_connection"),
    ("unknown_options_are_refused", {"__init__": lambda self, **options: None}, "DID NOT RAISE"),
    ("options_have_their_types", {"limit": "1000"}, "its default is '1000'"),
    ("a_broker_samples_and_searches", {"matches": failing_if(lambda asked: asked.k < 50)}, "sampling gave"),
]


@pytest.mark.parametrize(("check", "members", "message"), FAULTS, ids=[fault[0] for fault in FAULTS])
class TestFaults:
    _engine = ConnectorTests._engine
    known_failures = {}

    @pytest.fixture
    def source(self, members):
        return {"type": type("Faulty", (Sound,), members)}

    def test_the_matching_check_fails(self, request, _engine, check, message):
        test = getattr(ConnectorTests(), f"test_{check}")
        fixtures = map(request.getfixturevalue, inspect.signature(test).parameters)
        with pytest.raises(
            (AssertionError, AttributeError, SourceError, pytest.fail.Exception), match=message
        ):
            test(*fixtures)


def test_every_check_is_shown_to_fail():
    checks = {name.removeprefix("test_") for name in vars(ConnectorTests) if name.startswith("test_")}
    assert checks == {check for check, _, _ in FAULTS}


OWN_TESTS = """
import pytest
from fedmerge.testing import ConnectorTests

class TestEmpty(ConnectorTests):
    known_failures = {"test_any_word_matches": "it is empty", "test_no_match_gives_no_hits": "not true"}

    @pytest.fixture
    def source(self):
        return {"search": lambda query, k: []}
"""


@pytest.mark.slow
def test_a_known_failure_must_fail(tmp_path):
    (tmp_path / "test_own.py").write_text(OWN_TESTS)
    command = [sys.executable, "-m", "pytest", "-q", "-k", "any_word or no_match"]
    variables = os.environ | {
        "PYTHONPATH": str(Path(__file__).parents[2]),
        "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1",
    }
    printed = subprocess.run(command, cwd=tmp_path, env=variables, capture_output=True, text=True).stdout
    assert "[XPASS(strict)] not true" in printed
    assert "1 failed" in printed and "1 xfailed" in printed
