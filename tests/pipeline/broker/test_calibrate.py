"""Calibration of a federation of three engines that are Python functions."""

import json
import stat
import sys
import time
from functools import partial
from importlib.machinery import ModuleSpec
from types import ModuleType

import numpy as np
import pytest

from fedmerge import Broker, InputError, Merger, Selection, Selector
from fedmerge.cli import main
from pipeline.broker import retry as patient
from pipeline.broker.calibration import training as calibrating
from pipeline.learning.models import load_model, save_model

TOPICS = ("cat", "ship", "rose")
LOG = [f"{topic} {topic}{number}" for number in range(8) for topic in TOPICS]


class Engines:
    """Each topic's engine has 24 documents. It fails a query that is in `refused`."""

    def __init__(self):
        self.asked = []
        self.refused = ()

    def search(self, topic, query, k):
        self.asked.append((topic, query, k, time.monotonic()))
        if topic == "rose" and query in self.refused:
            raise ConnectionError("down")
        texts = [f"time {topic} {topic}{number % 8} {topic}x{number}" for number in range(24)]
        matches = [len(set(text.split()) & set(query.split())) for text in texts]
        best = [at for at in np.argsort(np.negative(matches), kind="stable").tolist() if matches[at]]
        return [{"id": f"{topic}-{at}", "text": texts[at]} for at in best[:k]]


@pytest.fixture
def engines():
    return Engines()


@pytest.fixture
def write(engines, federation, monkeypatch):
    monkeypatch.setattr(patient, "_USUAL_WAIT", 0)
    module = ModuleType("calibrated_engines")
    vars(module).update({topic: partial(engines.search, topic) for topic in TOPICS})
    module.__spec__ = ModuleSpec(module.__name__, None)
    monkeypatch.setitem(sys.modules, module.__name__, module)

    def written(topics=TOPICS, rate_limit=10_000, keys=None, **general):
        options = {"type": "python", "rate_limit": rate_limit} | (keys or {})
        sources = {name: options | {"search": f"{module.__name__}:{name}"} for name in topics}
        return federation(sources, sample_size=4, deadline=30, **general)

    with Broker(written()) as broker:
        broker.sample()
    engines.asked.clear()
    return written


def search(path, text="cat", **methods):
    with Broker(path, **methods) as broker:
        return broker.search(text)


def calibrate(path, queries=LOG, **options):
    with Broker(path) as broker:
        return broker.calibrate(queries, **options)


def test_the_command_trains_privately_and_the_broker_asks_fewer(write, tmp_path, capsys):
    (tmp_path / "log.txt").write_text("\n".join([*LOG, "", "CAT cat0"]))
    assert len(search(write()).asked) == 3
    assert (
        main(["calibrate", str(write()), str(tmp_path / "log.txt"), "--selector", "calibrated:recall=0.8"])
        == 0
    )
    printed = capsys.readouterr().out
    assert "trained selector calibrated:recall=0.8 on 24 queries" in printed
    assert "0.99            1.000  100% (3.0 of 3)" in printed
    assert "left out as empty or repeated: 1" in printed
    [model] = tmp_path.glob("data/calibrations/*/*")
    assert (stat.S_IMODE(model.stat().st_mode), stat.S_IMODE(model.parent.stat().st_mode)) == (0o600, 0o700)
    reply = search(write())
    assert (list(reply.asked), reply.notes) == (["cat"], [])
    assert "by calibrated:recall=0.8" in reply.asked["cat"]
    assert "by cori" in search(write(), selector="cori").asked["cat"]
    assert "by adaptive" in search(write(selector="adaptive")).asked["cat"]
    assert len(search(write(selector="calibrated:recall=0.99")).asked) == 3


def test_without_a_valid_model_every_source_is_asked(write, tmp_path):
    def assert_all_asked(path, why, count=3):
        reply = search(path)
        assert len(reply.asked) == count
        assert why in reply.notes[0] and "so every source is asked" in reply.notes[0]

    assert_all_asked(write(selector="calibrated", top_collections=1), "is not trained yet")
    with Broker(write(top_collections=1)) as broker:
        assert "top_collections has no effect" in broker.calibrate(LOG)["notes"][0]
        assert "by calibrated" in broker.search("cat").asked["cat"]
    for setting in ({"language": "none"}, {"depth": 7}):  # The broker keeps its samples under either.
        assert_all_asked(write(top_collections=1, **setting), "the settings depth or language have changed")
    assert_all_asked(write(top_collections=1, keys={"trust": 1}), "the trust settings have changed")
    assert_all_asked(write(TOPICS[:2], top_collections=1), "the sources have changed", 2)
    assert main(["sample", str(write()), "--refresh", "rose"]) == 0
    assert_all_asked(write(top_collections=1), "the samples have changed")
    [model] = tmp_path.glob("data/calibrations/*/*")
    save_model(model, load_model(model) | {"version": 2})
    assert_all_asked(write(top_collections=1), "has version 2")
    model.write_bytes(b"half")
    assert_all_asked(write(top_collections=1), "damaged")


def test_it_goes_on_where_a_failing_source_stopped_it(write, engines, tmp_path):
    engines.refused = LOG[10:]
    with pytest.raises(InputError, match=r"query 15, source rose: .*run it again"):
        calibrate(write())
    [journal] = tmp_path.glob("data/calibrations/*/*")
    assert stat.S_IMODE(journal.stat().st_mode) == 0o600
    journal.write_text(journal.read_text() + '[1, "query')
    engines.refused = LOG[-1:]
    engines.asked.clear()
    result = calibrate(write())
    assert [text for topic, text, *_ in engines.asked if topic == "cat"] == LOG[10:]
    assert (result["queries"], journal.exists()) == (23, False)
    assert "left out because a source failed: 1" in result["notes"][0]
    assert calibrate(write())["expected"] == result["expected"]


def test_it_keeps_to_the_rate_limit_and_says_that_a_log_is_too_short(write, engines):
    started = time.monotonic()
    result = calibrate(write(rate_limit=10), LOG[:4])
    assert engines.asked[-1][-1] - started >= 0.3
    assert "4 different queries with results are too few to guarantee a recall of 0.95" in result["notes"][0]


def test_without_a_log_it_makes_queries_and_warns(write, capsys, monkeypatch):
    monkeypatch.setattr(calibrating, "MADE_QUERIES", 6)
    assert main(["calibrate", str(write()), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["queries"] == 6
    assert "the recall on real queries may be lower" in result["notes"][0]


class Judged(Selector):
    """Asks each collection for as many results as it had relevant ones."""

    learns_from = "judgments"

    def learn(self, training):
        return {
            "relevant": sum(np.array([own.sum() for own in one.grades], int) for one in training.examples)
        }

    def select(self, request):
        depths = request.model["relevant"]
        return Selection(np.argsort(-depths), depths, 2, depths)


class Counting(Merger):
    learns_from = "log"

    def learn(self, training):
        return {"queries": len(training.examples)}

    def score(self, request):
        return [request.model["queries"] / results.ranks for results in request.lists]


def test_other_learners_get_their_models_and_depths_are_honoured(write, engines, tmp_path):
    (tmp_path / "topics.tsv").write_text("q1\tcat0\nq2\tship1\nq3\trose2\n")
    (tmp_path / "qrels").write_text("q1 0 cat-0 1\nq1 0 cat-8 1\nq1 0 cat-16 1\nq2 0 ship-1 1\n")
    methods = {"selector": Judged, "merger": Counting}
    calibrate(write(), tmp_path / "topics.tsv", qrels=tmp_path / "qrels", **methods)
    engines.asked.clear()
    with Broker(write(), **methods) as broker:
        reply = broker.search("time", k=3)
    assert {(topic, depth) for topic, _, depth, _ in engines.asked} == {("cat", 3), ("ship", 1)}
    assert reply.hits[0].score == 3
    assert "by adaptive" in search(write()).asked["cat"]


@pytest.mark.parametrize(
    ("queries", "options", "message"),
    [
        ([" "], {}, "there is no query to learn from"),
        ("missing.txt", {}, "^missing.txt: no such file"),
        (["zebra"], {}, "no source found anything"),
        (LOG, {"selector": "cori"}, "selector cori does not learn"),
        (LOG, {"selector": Judged}, "learns from judgments; give a file of queries, and --qrels"),
        (LOG, {"qrels": "file"}, "--qrels is used only by"),
    ],
)
def test_what_cannot_be_learned_is_refused(write, queries, options, message):
    with pytest.raises(InputError, match=message):
        calibrate(write(), queries, **options)


def test_the_command_reads_a_log_with_its_own_encoding_and_columns(write, engines, tmp_path, capsys):
    (tmp_path / "log.csv").write_text("asked;times\n2 cat;9\nrosé rose;4\n", encoding="cp1252")
    flags = ["--encoding", "cp1252", "--topic-columns", "text=asked"]
    assert main(["calibrate", str(write()), str(tmp_path / "log.csv"), *flags]) == 0
    assert {query for _, query, _, _ in engines.asked} == {"2 cat", "rosé rose"}
    assert "not read: times" in capsys.readouterr().out


def test_sampling_says_which_columns_of_a_log_it_leaves_out(write, tmp_path, capsys):
    (tmp_path / "log.csv").write_text("query,count\ntime,3\n")
    assert main(["sample", str(write(probes="log:file=log.csv"))]) == 0
    assert capsys.readouterr().out.count("not read: count") == 1


def test_check_reports_a_stale_calibration(write, capsys):
    def reported(path):
        capsys.readouterr()
        assert main(["check", str(path), "cat", "--json"]) == 0
        return json.loads(capsys.readouterr().out)["calibration"]

    assert reported(write()) == []
    assert "is not trained yet" in reported(write(selector="calibrated"))[0]
    calibrate(write())
    assert reported(write()) == []
    assert main(["sample", str(write()), "--refresh", "rose"]) == 0
    assert reported(write(selector="cori")) == [], "no calibration is wanted"
    (advice,) = reported(write())
    assert "the samples have changed" in advice and "fedmerge calibrate" in advice
    main(["check", str(write()), "cat"])
    assert f"calibration\n  to change  {advice}" in capsys.readouterr().out
