"""Samplers, budgets and topical KL in experiments."""

import pytest

import fedmerge
import tasks
from pipeline.core.source import Source
from pipeline.retrieval.single_term import FastProbeSource
from pipeline.store.store import Store
from tests.tasks.test_evaluate_selector_and_sampler import measured

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("allocation", ["vocabulary", "growth"])
def test_a_vocabulary_budget_keeps_its_total_and_counts_every_request(here, monkeypatch, allocation):
    asked = {"search": 0, "fetch": 0}

    def counting(name, method):
        def counted(*arguments):
            asked[name] += 1
            return method(*arguments)

        return counted

    for name in asked:
        monkeypatch.setattr(Source, name, counting(name, getattr(Source, name)))
    # So that every request is a `search` or a `fetch`.
    monkeypatch.delattr(FastProbeSource, "_listing")
    means = measured(here, tasks.EvaluateSampler, allocation=allocation, sample_size=12)
    assert means["documents"] == 12
    assert (5 * means["searches"], 5 * means["downloads"]) == pytest.approx((asked["search"], asked["fetch"]))
    assert asked["fetch"] == (80 if allocation == "vocabulary" else 60)
    assert "topical_KL" not in means
    samples = Store(here.folder / "data").all("sample")
    [shared] = [one for one in samples if one.manifest["parameters"]["allocation"] == allocation]
    assert len(set(shared.read("collections")["documents"].to_pylist())) > 1


def test_topical_kl_falls_as_the_sample_grows(here, capsys):
    pytest.importorskip("sklearn")
    settings = {"lda_topics": 3, "sampler": "multiple-queries", "probe_documents": 2}
    small, whole = (measured(here, tasks.EvaluateSampler, sample_size=size, **settings) for size in (3, 999))
    assert small["topical_KL"] > 0.01
    assert whole["topical_KL"] == pytest.approx(0, abs=1e-4)
    shown = "".join(capsys.readouterr())
    assert shown.count("--probe-documents has no effect with --sampler multiple-queries") == 2


def test_term_counts_from_the_index_equal_those_of_the_sampled_texts(here, monkeypatch):
    def postings(data_dir):
        settings = {"dataset": "set", "collections": 4, "sample_size": 12, "data_dir": data_dir}
        fedmerge.run(**settings)
        table = fedmerge.load("sample", "postings", data_dir=data_dir)
        return sorted(tuple(row.values()) for row in table.to_pylist())

    from_the_index = postings("index")
    monkeypatch.setattr(FastProbeSource, "rows_of", lambda self, documents: None)
    assert from_the_index
    assert from_the_index == postings("texts")
