"""A stage can read only the settings and artifacts that its key covers."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import asdict

import pyarrow as pa
import pytest

from pipeline.experiments.context import Context
from pipeline.experiments.key_guard import NotInKeyError
from pipeline.experiments.stages.dataset import dataset_in
from pipeline.store.artifact import ANY
from tasks.stages.base import Stage
from tasks.stages.dataset import Queries


class Earlier(Stage):
    stage = "earlier"
    uses = ("seed", "run_depth", "csi_model")
    described_by = ("topics",)

    def parameters(self):
        return super().parameters() | {"csi_model": ANY}

    def code_files(self):
        return []

    def build(self, draft):
        draft.write("rows", pa.table({"seed": [self.settings.seed]}))


class Reader(Stage):
    stage = "reader"
    uses = ("depth", "merger")

    def upstream(self):
        return [Earlier.of(self.context.changed(run_depth=7))]

    def code_files(self):
        return []

    def build(self, draft):
        draft.write("rows", pa.table({"read": [str(self.read())]}))


@pytest.fixture
def reader(tmp_path, monkeypatch):
    """Makes a stage whose `build` calls the given function on it."""

    def make(read):
        monkeypatch.setattr(Reader, "read", read, raising=False)
        return Reader.of(Context.of(data_dir=tmp_path, depth=5, seed=3, merger="rrf"))

    return make


def in_a_thread(settings):
    with ThreadPoolExecutor(1) as pool:
        return pool.submit(lambda: settings.language).result()


def test_it_reads_its_own_settings_those_upstream_and_the_data_folder(reader, tmp_path):
    def read(stage):
        earlier = stage.upstream()[0]
        own = [stage.settings.depth, stage.context.method("merger").name, stage.settings.data_dir]
        return [*own, stage.settings.seed, earlier.settings.run_depth, earlier.artifact.rows("rows")]

    stage = reader(read)
    stage.run_here()
    assert stage.artifact.read("rows")["read"].to_pylist() == [str([5, "rrf", str(tmp_path), 3, 7, 1])]


@pytest.mark.parametrize(
    ("read", "named"),
    [
        (lambda stage: stage.settings.language, "--language"),
        (lambda stage: getattr(stage.context.settings, "language", ""), "--language"),
        (lambda stage: stage.context.changed(depth=1).settings.language, "--language"),
        (lambda stage: Queries.of(stage.context).settings.language, "--language"),
        (lambda stage: in_a_thread(stage.settings), "--language"),
        (lambda stage: stage.context.method("selector"), "--selector"),
        (lambda stage: stage.context.choice("selector"), "--selector"),
        (lambda stage: stage.context.choices, "--partition"),
        (lambda stage: stage.context.embedder, "--embedder"),
        (lambda stage: stage.settings.run_depth, "--run-depth"),  # Upstream has another value.
        (lambda stage: stage.settings.csi_model, "--csi-model"),  # Upstream ignores it.
        (lambda stage: stage.settings.topics, "--topics"),  # Upstream only records it.
        (lambda stage: Earlier.of(stage.context).artifact, "artifact of earlier"),
        (lambda stage: stage.locate_input(dataset_in), "input file"),
    ],
)
def test_any_other_read_is_an_error_and_stores_nothing(reader, read, named):
    stage = reader(read)
    with pytest.raises(NotInKeyError, match=f"stage reader read .*{named}"):
        stage.run_here()
    assert not stage.complete()
    assert stage.settings.language == "english"


@pytest.mark.parametrize("copy", [vars, asdict])
def test_the_settings_cannot_be_copied_out(reader, copy):
    with pytest.raises((TypeError, NotInKeyError)):
        reader(lambda stage: copy(stage.settings)).run_here()


def test_the_number_of_parts_is_guarded_too(reader, monkeypatch):
    monkeypatch.setattr(Reader, "parts", property(lambda stage: stage.settings.rerank_depth))
    with pytest.raises(NotInKeyError, match="--rerank-depth"):
        reader(str).requires()
