import pytest
from fedmerge._tasks.stages import analysis, base

import fedmerge
from pipeline.experiments.stages import index
from pipeline.store import draft

TABLES = [("central", "run"), ("sample", "probes"), ("csi", "postings"), ("search", "results")]


@pytest.mark.slow
@pytest.mark.parametrize("settings", [{}, {"merger": "download", "exclude_self": True, "depth": 5}])
def test_results_do_not_depend_on_how_the_work_is_cut(here, monkeypatch, settings):
    def outcome(data_dir):
        result = fedmerge.run(dataset="set", collections=6, data_dir=data_dir, **settings)
        return [result.run(), *(fedmerge.load(*table, data_dir=data_dir) for table in TABLES)]

    whole = outcome("whole")
    monkeypatch.setattr(analysis, "_FEWEST_DOCUMENTS_TO_SPLIT", 1)
    monkeypatch.setattr(analysis, "_DOCUMENTS_PER_SHARD", 60)
    monkeypatch.setattr(index, "_DOCUMENTS_PER_BATCH", 40)
    monkeypatch.setattr(draft, "_MAX_BUFFERED_BYTES", 1)
    monkeypatch.setattr(base, "_QUERIES_PER_PART", 3)
    assert outcome("cut") == whole
    assert len(fedmerge.load("terms", "vocabulary", data_dir="cut")) > len(
        fedmerge.load("terms", "vocabulary", data_dir="whole")
    )
