"""Everything that determines an experiment: its settings, its methods and the digests of its inputs."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ..core.errors import InputError, flag
from ..core.settings import Settings, is_several, setting_value
from ..datasets.side_files import fallback_encoding
from ..merging.reranking.identity import choose_reranker
from ..retrieval.embeddings.cache import with_disk_cache
from ..retrieval.embeddings.embedder import Embedder
from ..retrieval.embeddings.loading import make_embedder
from ..store.keys.methods import Choice, choose
from ..store.keys.project_code import refuse_edited_project
from .key_guard import check_setting, guarded
from .settings import FAMILIES, checked_settings

RECORDED_MERGER = "rrf"
"""The default and the baseline under --runs."""

NO_JUDGMENTS = "none"
"""Stands in for the digest of the judgments if there are none."""


def substitute_merger(merger: Any, is_recorded: bool) -> str:
    """The merger that ranks training queries in place of one that learns or is privileged; else empty."""
    if not (merger.learns_from or merger.mark):
        return ""
    return RECORDED_MERGER if is_recorded else "adaptive"


def _recorded_defaults(settings: Settings, given: Mapping[str, Any]) -> dict[str, str]:
    """Under --runs, the default selector and merger are methods that need no samples."""
    usable = {"selector": "descriptions" if settings.descriptions else "all", "merger": RECORDED_MERGER}
    return {name: method for name, method in usable.items() if settings.runs and given.get(name) is None}


@dataclass(frozen=True)
class Context:
    """One experiment. Planning reads the dataset and fills in `inputs`, `documents` and `queries`.

    While a stage builds, reading a setting, a method or the embedder that is not in its key is an error.
    """

    _settings: Settings
    _choices: tuple[tuple[str, Choice], ...]
    inputs: tuple[tuple[str, str], ...] = ()
    documents: int = 0
    queries: int = 0
    quiet: bool = False
    """Whether stages run without printing their lines."""
    notes: tuple[str, ...] = ()
    """What planning has to tell the user. No key depends on it."""
    out: str = ""
    """The job's --out, which is skipped when looking for the dataset's files."""
    _embedder: Embedder | None = None

    @property
    def settings(self) -> Settings:
        """The value of every flag."""
        return guarded(self._settings)

    @property
    def choices(self) -> dict[str, Choice]:
        """Every method, by the setting that names it."""
        return {name: self.choice(name) for name, _ in self._choices}

    @property
    def embedder(self) -> Embedder | None:
        """The model that --embedder names, if any."""
        check_setting(self._settings, "embedder")
        return self._embedder

    @classmethod
    def of(cls, **values: Any) -> "Context":
        """From settings as text or Python values. A method may be a label, a class or an object."""
        refuse_edited_project()
        embedder = values.pop("embedder", None)
        reranker = values.pop("reranker", None)
        settings = checked_settings({name: value for name, value in values.items() if name not in FAMILIES})
        unset = _recorded_defaults(settings, values)
        context = cls(settings, ()).using(**{name: values.get(name) for name in FAMILIES} | unset)
        for name, method in unset.items():
            context = context.noting(f"with --runs there are no samples, so {flag(name)} is {method}")
        return context.embedding_with(embedder).reranking_with(reranker)

    def embedding_with(self, given: object) -> "Context":
        """The context with another embedder, whose vectors are kept in the data folder."""
        if given is None or given == "":
            return replace(self.changed(embedder=""), _embedder=None)
        embedder = make_embedder(given, self.memo_folder)
        stored = with_disk_cache(
            embedder, Path(self.settings.data_dir), private=bool(self.settings.federation)
        )
        return replace(self.changed(embedder=embedder.label), _embedder=stored)

    def reranking_with(self, given: object) -> "Context":
        """The context with another reranker, or with none."""
        others = tuple(pair for pair in self._choices if pair[0] != "reranker")
        if given is None or given == "":
            return replace(self.changed(reranker=""), _choices=others)
        choice = choose_reranker(given, self.memo_folder)
        return replace(self.changed(reranker=choice.label), _choices=(*others, ("reranker", choice)))

    def using(self, **methods: Any) -> "Context":
        """The context with other methods, each given as a label, a class or an object."""
        return self.with_choices({name: self._choose(name, given) for name, given in methods.items()})

    def with_choices(self, chosen: Mapping[str, Choice]) -> "Context":
        """The context with other methods, which are already loaded."""
        labelled = self.changed(**{name: choice.label for name, choice in chosen.items()})
        return replace(labelled, _choices=tuple({**dict(self._choices), **chosen}.items()))

    def changed(self, **settings: Any) -> "Context":
        """The context with other values for settings that are not methods."""
        return replace(self, _settings=replace(self._settings, **settings))

    def for_selection(self) -> "Context":
        """The context with the sample size that selection uses."""
        return self.changed(sample_size=self._settings.selection_sample_size or self._settings.sample_size)

    def with_inputs(self, inputs: dict[str, str]) -> "Context":
        """The context with further digests of what the stages read."""
        return replace(self, inputs=tuple((dict(self.inputs) | inputs).items()))

    def noting(self, *notes: str) -> "Context":
        """The context with further things to tell the user, each once."""
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def choice(self, name: str) -> Choice:
        """The method that a setting names, with its digests."""
        check_setting(self._settings, name)
        return dict(self._choices)[name]

    def method(self, name: str) -> Any:
        """The method that a setting names."""
        return self.choice(name).method

    def input(self, name: str) -> str:
        """The digest of an input; empty if the experiment has no such input."""
        return dict(self.inputs).get(name, "")

    def embeds_for(self, name: str) -> bool:
        """Whether the method that a setting names uses an embedder, and is given one."""
        return bool(self.embedder and not self.settings.words_only and self.method(name).uses_embedder)

    @property
    def is_judged(self) -> bool:
        """Whether the test queries have judgments."""
        return self.input("judgments") != NO_JUDGMENTS

    @property
    def memo_folder(self) -> Path:
        """Where the digests of large inputs are kept."""
        return Path(self.settings.data_dir) / "digests"

    @property
    def learned_from(self) -> list[str]:
        """What the selector and the merger learn from: `judgments`, `log`, both or nothing."""
        return sorted({self.method(name).learns_from for name in ("selector", "merger")} - {""})

    @property
    def marks(self) -> str:
        """`cooperative`, `oracle` or `learned: ...` where any part is, as a suffix for a table's label."""
        marks = {self.method(name).mark for name in ("summary", "selector", "merger")}
        marks |= {f"learned: {source}" for source in self.learned_from}
        if self.settings.representation == "full" or self.settings.global_idf:
            marks.add("cooperative")
        return "".join(f" [{mark}]" for mark in sorted(marks) if mark)

    def _choose(self, name: str, given: object) -> Choice:
        if given is None or is_several(given):
            given = setting_value(name, given)
        try:
            with fallback_encoding(self._settings.encoding):
                return choose(FAMILIES[name], given, self.memo_folder)
        except InputError as error:
            raise InputError(f"{flag(name)}: {error}") from error
