"""Vaswani, split by topic over PostgreSQL, Omega, Groonga, SQLite and tantivy."""

import shutil
from contextlib import ExitStack

import pandas
import pytest

import fedmerge
from benchmarks import real_engines
from benchmarks.real_engines import OMEGA, groonga, omega
from pipeline.broker.federation import load_federation

WITHOUT_SAMPLES = ["rrf", "snippet-rrf", "rasolofo", "similarity", "cvv", "condorcet", "score-distributions"]


@pytest.mark.slow
@pytest.mark.skipif(bool(real_engines.missing()), reason=f"needs {', '.join(real_engines.missing())}")
def test_adaptive_and_snippet_rrf_beat_rrf(shared_data, tmp_path, federation):
    common = {"dataset": str(shared_data / "vaswani"), "data_dir": str(tmp_path / "data")}
    with ExitStack() as stack:
        testbed = real_engines.Testbed(stack, **common)
        sources = testbed.sources
        no_text = sources | {"groonga": sources["groonga"] | {"fields": {"id": "0", "score": "1"}}}
        one_bare = {merger: testbed.ndcg(merger, no_text) for merger in ("snippet-rrf", "rasolofo")}
        unsampled = {merger: testbed.ndcg(merger) for merger in WITHOUT_SAMPLES}
        with testbed.broker("adaptive") as broker:
            assert any("not sampled yet" in note for note in broker.search("microwave").notes)
        file = federation(sources, shared_ids=True, sample_size=100)
        result = fedmerge.compare(
            federation=file, merger=["rrf", "adaptive"], selector="adaptive", depth=10, **common
        )
    ndcg = result.to_pandas()["nDCG@10"]
    assert ndcg["adaptive"] > ndcg["rrf"]
    assert unsampled["snippet-rrf"] > 1.5 * unsampled["rrf"]
    assert max(unsampled, key=unsampled.get) == "snippet-rrf"
    assert one_bare["snippet-rrf"] > one_bare["rasolofo"]
    for sample in tmp_path.glob("data/artifacts/sample/*/documents.parquet"):
        assert len(pandas.read_parquet(sample)) == 100


@pytest.mark.slow
@pytest.mark.skipif(
    not (OMEGA.exists() and shutil.which("groonga")), reason="needs xapian-omega and groonga-bin"
)
@pytest.mark.parametrize("start", [omega, groonga])
def test_the_default_syntax_carries_what_is_typed(start, tmp_path, federation):
    texts = [
        "mail from mx02.corp.test",
        "edit /etc/postfix in C++",
        "the red fox",
        "fox red",
        "key:value pair",
    ]
    rows = [(str(number), text) for number, text in enumerate(texts)]
    expected = {
        "mx02.corp.test": {"0"},
        "/etc/postfix": {"1"},
        "C++ mail": {"0", "1"},
        '"red fox"': {"2"},
        "key:value": {"4"},
        "mail NOT edit a(b x\\": {"0", "1"},
    }
    with ExitStack() as stack:
        source = load_federation(federation({"s": start(rows, tmp_path, stack)})).open("s")
        answers = {query: source.search(query, 5) for query in expected}
    assert {query: set(results.ids) for query, results in answers.items()} == expected
    assert not any("each_word" in note for results in answers.values() for note in results.notes)
