"""The frameworks take seconds to import, so only fixtures and tests import them."""

import importlib

import pytest

PACKAGES = {"langchain": "langchain_core", "llama_index": "llama_index.core"}


@pytest.fixture(autouse=True)
def no_tracing(monkeypatch):
    for name in ("LANGSMITH_TRACING", "LANGSMITH_TRACING_V2", "LANGCHAIN_TRACING", "LANGCHAIN_TRACING_V2"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture(params=PACKAGES)
def kit(request):
    """One framework, behind names that are the same for both."""
    pytest.importorskip(PACKAGES[request.param], reason=f"needs the extra for {request.param}")
    return importlib.import_module(f"tests.fedmerge.integrations.{request.param}_kit")
