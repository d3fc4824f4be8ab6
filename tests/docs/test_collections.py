"""The ids of the docs exist in ir_datasets, and the benchmarks take them."""

import re
from pathlib import Path

import pytest

from benchmarks.datasets import IRDS_NAMES, REPORTED, by_name

ROOT = Path(__file__).parents[2]


@pytest.mark.slow
def test_each_id_in_the_docs_has_all_three_parts_and_the_stated_sizes():
    ir_datasets = pytest.importorskip("ir_datasets")
    pages = [ROOT / "README.md", *ROOT.glob("docs/**/*.md")]
    ids = {id for page in pages for id in re.findall(r"irds:[a-z][\w/-]+", page.read_text())}
    assert ids >= set(IRDS_NAMES)
    rows = (ROOT / "docs/experiments/datasets.md").read_text().splitlines()
    for id in ids:
        dataset = ir_datasets.load(id.removeprefix("irds:"))  # Nothing is downloaded until it is read.
        assert dataset.has_docs() and dataset.has_queries() and dataset.has_qrels()
        if id in IRDS_NAMES:
            [row] = [row for row in rows if row.startswith(f"| {IRDS_NAMES[id]} | `{id}` |")]
            documents, queries = dataset.docs_metadata()["count"], dataset.queries_metadata()["count"]
            assert f"| {documents:,} | {queries:,} |" in row


def test_an_id_or_a_folder_finds_its_set_up(tmp_path):
    (tmp_path / "wiki").mkdir()
    given = ["irds:beir/scifact/test", f"{tmp_path}/wiki/"]
    assert by_name(given, REPORTED) == {"scifact": given[0], "wiki": given[1]}


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (["irds:cranfield"], "no set-up for irds:cranfield; give one of: irds:vaswani"),
        (["irds:beir/scifact/train"], "no set-up for irds:beir/scifact/train"),
        (["missing/wiki"], "no folder missing/wiki"),
        (["irds:vaswani", "mine/vaswani"], "are both vaswani"),
    ],
)
def test_a_benchmark_refuses_a_dataset_that_it_cannot_run(given, message):
    with pytest.raises(SystemExit, match=message):
        by_name(given, REPORTED)
