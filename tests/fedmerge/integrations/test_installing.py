"""The adapters where their framework is missing, and beside an application's own `pipeline`."""

import importlib
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.mark.parametrize(
    ("module", "first_import", "extra"),
    [
        ("fedmerge.langchain", "langchain_core.callbacks", "langchain"),
        ("fedmerge.llama_index", "llama_index.core.callbacks", "llama-index"),
    ],
)
def test_a_missing_framework_names_its_extra(monkeypatch, module, first_import, extra):
    monkeypatch.delitem(sys.modules, module, raising=False)
    monkeypatch.setitem(sys.modules, first_import, None)
    with pytest.raises(ImportError, match=rf'pip install "\.\[{extra}\]"'):
        importlib.import_module(module)


@pytest.mark.slow
@pytest.mark.parametrize("kit", ["langchain"], indirect=True)
def test_an_application_may_have_its_own_pipeline(kit, tmp_path, monkeypatch):
    (tmp_path / "pipeline.py").write_text("NAME = 'mine'")
    (tmp_path / "app.py").write_text(
        "import pipeline\n"
        "from langchain_core.runnables import RunnableLambda\n"
        "from fedmerge.langchain import FederatedRetriever\n"
        "retriever = FederatedRetriever([RunnableLambda(lambda query: ['the disk'])])\n"
        "retriever.invoke('disk'), retriever.invoke('disk'), retriever.sample()\n"
        "print(pipeline.NAME, retriever.invoke('disk')[0].page_content)\n"
    )
    monkeypatch.setenv("PYTHONPATH", str(Path(__file__).parents[3]))
    done = subprocess.run([sys.executable, "app.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "mine the disk\n", done.stderr
    assert done.stderr.count("not sampled yet") == 1
