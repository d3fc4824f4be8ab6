"""Samplers and their budgets on live sources."""

import pytest

from fedmerge import Broker, InputError
from fedmerge.cli import main
from pipeline.sampling.base import SAMPLERS
from pipeline.store.keys.digests import digest
from pipeline.store.store import Store
from tests.pipeline.broker.test_objects import CARS, PETS, searcher

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("sampler", SAMPLERS.members)
def test_a_broker_selects_by_any_sampler(sampler):
    sources = {"pets": searcher(PETS), "cars": searcher(CARS), "empty": searcher({})}
    with Broker(sources, top_collections=1) as broker:
        done = broker.sample(sampler=sampler, stopping="df1", size_estimator="heterogeneous-capture")
        assert [one["documents"] for one in done.values()] == [12, 7, 0]
        assert {hit.source for hit in broker.search("wheel").hits} == {"cars"}


def test_the_user_is_told_of_what_has_no_effect():
    with Broker({"pets": searcher(PETS)}) as broker:
        assert broker.sample(probe_documents=2)["pets"]["notes"] == []
        notes = broker.sample(sampler="random-walk", probe_documents=2)["pets"]["notes"]
        assert notes == ["--probe-documents has no effect with --sampler random-walk"]
        [note] = broker.sample(sampler="pool-based:depth=1")["pets"]["notes"]
        assert "took no document from pets: every list was cut short" in note
        with pytest.raises(InputError, match="--max-probes must be at least 1"):
            broker.sample(max_probes=-1)


def test_options_at_their_defaults_keep_the_key(federation, tmp_path):
    (tmp_path / "notes").mkdir()
    for number in range(9):
        (tmp_path / f"notes/{number}.txt").write_text(f"disk failure w{number}")
    (tmp_path / "words").write_text("disk failure")
    sources = {"n": {"type": "folder", "path": "notes"}}
    file = str(federation(sources, max_probes=1, probe_documents=3, probes="words:file=words"))
    store = Store(tmp_path / "data")
    assert main(["sample", file]) == 0
    [budgeted] = store.all("sample")
    assert (budgeted.rows("probes"), budgeted.rows("documents")) == (1, 3)
    for documents in ("0", "4"):
        flags = ["--probes", "random", "--max-probes", "0", "--probe-documents", documents]
        assert main(["sample", file, *flags]) == 0
    [plain] = [sample for sample in store.all("sample") if sample != budgeted]
    keyed = "language sample_size probes stopping size_estimator seed source fingerprint generation"
    assert plain.path.name == digest({name: plain.manifest["parameters"][name] for name in keyed.split()})
