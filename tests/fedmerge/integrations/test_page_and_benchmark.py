import re
from pathlib import Path

import pytest

from tests.fedmerge.integrations.test_both import DISKS, LUNCH, shelf

pytestmark = pytest.mark.slow

PAGE = Path(__file__).parents[3] / "docs" / "search" / "frameworks.md"


def test_the_pages_code_runs(kit, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("notes").mkdir()
    Path("notes/log.txt").write_text("Is the disk full?")
    Path("federation.toml").write_text('source = [{ name = "notes", type = "folder", path = "notes" }]')
    blocks = re.findall(r"```python\n(.*?)```", PAGE.read_text(), re.DOTALL)
    swap = next(block for block in blocks if kit.federated.__module__ in block)
    common = [block for block in blocks if "import FederatedRetriever" not in block]
    assert len(swap.strip().replace("\n\n", "\n").splitlines()) <= 5
    assert len(common) == len(blocks) - 2 > 0

    names = {"manuals": shelf(kit, LUNCH), "tickets": shelf(kit, DISKS)}
    exec(swap, names)
    assert capsys.readouterr().out.splitlines()[0] == f"tickets {DISKS[0]}"
    for block in common:
        exec(block, names)
        assert "Is the disk full?" in kit.texts(kit.search(names["retriever"], "disk full"))


def test_the_benchmark_shows_the_gain_over_every_mode_of_fusion(shared_data, tmp_path):
    pytest.importorskip("langchain_classic", reason="needs langchain-classic")
    pytest.importorskip("llama_index.core", reason="needs the llama-index extra")
    from benchmarks.frameworks import compare

    dataset = str(shared_data / "cisi")
    rows = compare(30, dataset=dataset, collections=4, max_queries=12, data_dir=str(tmp_path))
    theirs = [figure for label, figure in rows.items() if "Retriever" in label]
    assert len(theirs) == 5
    assert min(rows["fedmerge in LangChain"], rows["fedmerge in LlamaIndex"]) > max(theirs) > 0
