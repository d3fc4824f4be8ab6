"""The module paths of release 0.1, which stay importable wherever their code has moved."""

import importlib
import sys
from collections.abc import Sequence
from functools import partial
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# An old module leads to the modules that now hold its names, and an old `module:name` to its new spelling.
ALIASES = {
    "arrays": "core.arrays",
    "datasets.html": "datasets.formats.html",
    "datasets.irds": "datasets.formats.irds",
    "datasets.lists": "datasets.side_files",
    "datasets.markup": "datasets.formats.trec datasets.formats.smart",
    "datasets.records:form": "datasets.formats.text:markup_form",
    "datasets.tables": "datasets.formats.tables",
    "datasets.text": "datasets.formats.text",
    "engines.analysis": "retrieval.analysis",
    "engines.central": "retrieval.central",
    "engines.counts": "retrieval.counts",
    "engines.engine": "retrieval.engine",
    "engines.index": "retrieval.index",
    "engines.models": "retrieval.models",
    "engines.snippets": "retrieval.snippets",
    "engines.stopwords": "retrieval.stopwords",
    "engines.tantivy_engine": "retrieval.tantivy_engine",
    "errors": "core.errors",
    "files": "core.files",
    "locks": "core.files",
    "merging.adaptive": "merging.adaptive.merger",
    "merging.adaptive_model": "merging.adaptive.model",
    "merging.comb": "merging.fusion.comb",
    "merging.cori": "merging.fusion.cori",
    "merging.download": "merging.rescoring.download",
    "merging.fusion": "merging.fusion.base",
    "merging.global_stats": "merging.rescoring.global_stats",
    "merging.hybrid": "merging.regression.hybrid",
    "merging.lm": "merging.fusion.lm",
    "merging.lms": "merging.fusion.lms",
    "merging.normalization": "merging.normalization merging.fusion.normalized_scores",
    "merging.overlap": "merging.fusion.mem merging.fusion.sdm merging.fusion.borda merging.fusion.bayes",
    "merging.raw": "merging.fusion.raw",
    "merging.rereading": "merging.adaptive.rescoring",
    "merging.round_robin": "merging.fusion.round_robin",
    "merging.rrf": "merging.fusion.rrf",
    "merging.safe": "merging.regression.safe",
    "merging.snippet": "merging.rescoring.snippet",
    "merging.ssl": "merging.regression.ssl",
    "merging.weights": "merging.fusion.base",
    "method": "core.method",
    "reporting.comparison": "experiments.reports.significance",
    "reporting.findings": "experiments.reports.findings",
    "reporting.report": "experiments.reports.report",
    "reporting.tables": "experiments.reports.tables",
    "sampling.budget": "sampling.allocation",
    "sampling.likelihood": "sampling.base",
    "selection.adaptive": "selection.sample_based.adaptive",
    "selection.all": "selection.baselines",
    "selection.cori": "selection.lexicon.cori",
    "selection.crcs": "selection.sample_based.crcs",
    "selection.lexical": (
        "selection.lexicon.bgloss selection.lexicon.vgloss selection.lexicon.cvv selection.lexicon.zobel"
    ),
    "selection.lm": "selection.lexicon.lm",
    "selection.rank_s": "selection.sample_based.rank_s",
    "selection.redde": "selection.sample_based.redde",
    "selection.sushi": "selection.sample_based.sushi",
    "selection.taily": "selection.lexicon.taily",
    "sources.base": "core.source core.errors",
    "sources.live.asking": "broker.calls",
    "sources.live.base": "released connectors.base connectors.results",
    "sources.live.federation": "released",
    "sources.live.feed": "released",
    "sources.live.http": "released connectors.http.templates",
    "sources.live.json_api": "released",
    "sources.live.local": "released",
    "sources.live.patient": "broker.retry",
    "sources.live.sql": "released",
    "sources.live.threads": "core.threads",
    "sources.live.urls": "connectors.urls",
    "sources.simulated": "retrieval.simulated",
}
_MODULES = {old.partition(":")[0] for old in ALIASES}
_PACKAGES = {module[:at] for module in _MODULES for at, sign in enumerate(module) if sign == "."}
_PREFIX = f"{__package__}."


def current_modules(name: str) -> list[str]:
    """The modules that now hold the names of an old module path. Any other path has none."""
    if not name.startswith(_PREFIX):
        return []
    old = name.removeprefix(_PREFIX)
    targets = [new for key, value in ALIASES.items() if key.partition(":")[0] == old for new in value.split()]
    return [_PREFIX + target.partition(":")[0] for target in targets]


class AliasFinder:
    """An import hook that serves the paths in ALIASES."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        """How to load an old path; None for any other module."""
        old = name.removeprefix(_PREFIX)
        if old == name or not (old in _MODULES or old in _PACKAGES):
            return None
        spec = PathFinder.find_spec(name, path)
        if not (spec and spec.origin):  # A folder that holds only stale bytecode has no origin.
            return ModuleSpec(name, _MovedLoader(), is_package=old in _PACKAGES)  # type: ignore[arg-type]
        if old in _MODULES:
            spec.loader = _KeptLoader(name, spec.origin)
        return spec


class _KeptLoader(SourceFileLoader):
    """Loads a module whose path is still in use, and lets it find the names that have left it."""

    def exec_module(self, module: ModuleType) -> None:
        super().exec_module(module)
        vars(module)["__getattr__"] = partial(_moved_name, module.__name__)


class _MovedLoader:
    """Loads a path that is no longer in use."""

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(_PREFIX)
        homes = ALIASES.get(old, "").split()
        if len(homes) == 1 and not any(key.startswith(f"{old}:") for key in ALIASES):
            # The very module, so that a program which sets one of its attributes still has an effect.
            sys.modules[module.__name__] = importlib.import_module(_PREFIX + homes[0])
        else:
            vars(module)["__getattr__"] = partial(_moved_name, module.__name__)


def _moved_name(module: str, name: str) -> Any:
    if name == "__all__":
        return _public_names(module)
    old = module.removeprefix(_PREFIX)
    if renamed := ALIASES.get(f"{old}:{name}"):
        home, _, new_name = renamed.partition(":")
        return getattr(importlib.import_module(_PREFIX + home), new_name)
    is_submodule = PathFinder.find_spec(name, vars(sys.modules[module]).get("__path__", []))
    if not (name.startswith("__") or is_submodule):
        for home in ALIASES.get(old, "").split():
            if name in (names := vars(importlib.import_module(_PREFIX + home))):
                return names[name]
    raise AttributeError(f"module {module!r} has no attribute {name!r}")


def _public_names(module: str) -> list[str]:
    """The names that `from module import *` gives: the module's own, and those that have moved."""
    old = module.removeprefix(_PREFIX)
    names = set(vars(sys.modules[module]))
    names.update(key.partition(":")[2] for key in ALIASES if key.startswith(f"{old}:"))
    for home in ALIASES.get(old, "").split():
        names.update(vars(importlib.import_module(_PREFIX + home)))
    return sorted(name for name in names if not name.startswith("_"))
