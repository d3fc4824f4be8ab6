"""Write `project/`, `rows.json` and `replies.json` into the current folder. Run it with release 0.2.0."""

import json
import os
import shutil
import sys
import tomllib
from contextlib import chdir
from dataclasses import replace
from pathlib import Path
from unittest import mock

from pipeline.settings import FAMILIES
from pipeline.sources.live import federation, kinds

import fedmerge
from fedmerge.cli import main
from tests.released import make_data as first_release

HERE = Path(__file__).resolve().parent
NEUTRAL = Path("/tmp/project")  # A folder source's sample holds absolute `file:` URLs.
INPUTS = ("*.toml", "*.py", "variables.json")
QUERY = "comet orbit barley"
JUDGED = {"topics": "topics.tsv", "qrels": "qrels.txt"}


def write_inputs():
    rows = first_release.write_inputs()
    first_release.write_sources(rows)
    for pattern in INPUTS:
        for path in (HERE / "project").glob(pattern):
            shutil.copy(path, ".")
    words = [word for words in first_release.TOPICS.values() for word in words.split()[:4]]
    Path("log.tsv").write_text("".join(f"{word}\t{word} light\n" for word in words))
    pairs = [(word, row["id"]) for word in words for row in rows if word in row["text"].split()]
    Path("log-qrels.txt").write_text("".join(f"{word} 0 {id} 1\n" for word, id in pairs))
    Path("descriptions.tsv").write_text("".join(f"{k}\t{v}\n" for k, v in first_release.TOPICS.items()))
    Path("runs").mkdir()
    for topic in first_release.TOPICS:
        ids = [row["id"] for row in rows if row["source"] == topic][:3]
        lines = [f"{topic} Q0 {id} {rank} {1 / rank} made\n" for rank, id in enumerate(ids, 1)]
        Path("runs", f"{topic}.trec").write_text("".join(lines))


def run_experiments():
    fedmerge.run(
        corpus="corpus.jsonl",
        **JUDGED,
        partition="source",
        source_field="source",
        engines="bm25 dense",
        embedder="word_vectors:embed",
        sample_size=5,
        selector="calibrated",
        merger="probfuse",
        depth=5,
        train_topics="log.tsv",
        train_qrels="log-qrels.txt",
        data_dir="experiment",
    )
    fedmerge.run(runs="runs", **JUDGED, descriptions="descriptions.tsv", data_dir="recorded")


def sample_and_calibrate():
    """Return what each trained method makes of one query: a merger's scores, or a selector's sources."""
    # The sample of 6 is asked for again after that of 3 was taken, which leaves a `chosen.json`.
    assert main(["sample", "federation.toml"]) == 0
    assert main(["sample", "federation.toml", "--sample-size", "3"]) == 0
    assert main(["sample", "federation.toml"]) == 0
    replies = {}
    for role in ("merger", "selector"):
        learners = {name: each for name, each in FAMILIES[role].members.items() if each.learns_from}
        for name in sorted(learners, key=lambda name: name == "calibrated"):  # The last one is the default.
            qrels = "log-qrels.txt" if learners[name].learns_from == "judgments" else None
            methods = {"selector": "all", "merger": "rrf", role: name}
            with fedmerge.Broker("federation.toml", top_collections=2, **methods) as broker:
                broker.calibrate("log.tsv", qrels=qrels)
                reply = broker.search(QUERY)
            scores = {f"{hit.source}/{hit.id}": round(hit.score, 6) for hit in reply.hits}
            replies[f"{role} {name}"] = scores if role == "merger" else list(reply.asked)
    return replies


def interrupt():
    for command in ("sample interrupted.toml", "calibrate federation.toml log.tsv --selector query-log"):
        Path("searched.log").unlink()
        with mock.patch.dict(os.environ, SKY_FAILS_AFTER="5"):
            assert main(command.split()) != 0


def sample_every_option():
    """Each sample is stored under its source's true identity, but the Python engine gives its documents."""
    written = tomllib.loads(Path("every_option.toml").read_text())
    assert written.keys() >= federation._GENERAL.keys()
    assert written["source"][0].keys() >= federation._EVERY_SOURCE.keys()
    for type, kind in (kinds._databases() | kinds._local() | kinds._remote()).items():
        assert {key for each in written["source"] if each["type"] == type for key in each} >= {*kind.options}
    really_open = federation.Federation.open

    def open_the_engine(self, name):
        entry = {"name": name, "type": "python", "search": "sky_engine:search"}
        return really_open(replace(self, entries={name: entry}), name)

    with (
        mock.patch.multiple(federation.Federation, open=open_the_engine, rate_limit=lambda *_: 0),
        mock.patch.dict(os.environ, json.loads(Path("variables.json").read_text())),
    ):
        assert main(["sample", "every_option.toml"]) == 0


def claim_first_release():
    """Keep the record that this release writes when it uses the samples of release 0.1.0."""
    folder = shutil.copytree(HERE.parent / "project", "first")
    with mock.patch.dict(os.environ, SEA_DOCS="sea"):
        assert main(["sample", "first/federation.toml"]) == 0
    shutil.copy("first/data/sample-claims.json", ".")
    shutil.rmtree(folder)


def tidy():
    for leftover in [*Path().glob("*/.work"), *Path().glob("__pycache__")]:
        shutil.rmtree(leftover)
    for leftover in [*Path().rglob("*lock"), *Path().glob("*.log")]:
        leftover.unlink()
    times = {path.name: [path.stat().st_mtime_ns, path.stat().st_ctime_ns] for path in Path("sea").iterdir()}
    Path("file-times.json").write_text(json.dumps(times, sort_keys=True) + "\n")


if __name__ == "__main__":
    NEUTRAL.mkdir()
    sys.path.insert(0, str(NEUTRAL))
    with chdir(NEUTRAL):
        write_inputs()
        run_experiments()
        replies = sample_and_calibrate()
        interrupt()
        sample_every_option()
        claim_first_release()
        tidy()
        digests = first_release.row_digests()
    shutil.move(NEUTRAL, "project")
    for name, rows in (("rows.json", digests), ("replies.json", replies)):
        lines = ",\n".join(f" {json.dumps(key)}: {json.dumps(row)}" for key, row in rows.items())
        Path(name).write_text(f"{{\n{lines}\n}}\n")
