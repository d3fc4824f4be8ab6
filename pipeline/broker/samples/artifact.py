"""One sample artifact for each live source. It costs real requests, so its key holds no code."""

from collections.abc import Collection
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ...core.files import OWNER_ONLY, tighten
from ...experiments.context import Context
from ...experiments.stages.sample import note_idle_options, write_sample
from ...sampling.base import PER_PROBE
from ...store.draft import Draft, Recipe
from ...store.keys.digests import digest
from ...store.store import Store
from ..federation import Federation, load_federation
from ..retry import Journaled, Probed
from .options import SAMPLING_OPTIONS, with_file_options
from .stored import JOURNALS, stored_sources

_SETTINGS = ("language", *SAMPLING_OPTIONS)
_UNKEYED = {"sampler": ("qbs",), "max_probes": (None,), "probe_documents": (None, PER_PROBE)}
"""The values that a key leaves out, as samples were stored under them before they were options."""
_SOURCE = "source:"


@dataclass(frozen=True)
class LiveSampling:
    """The sampling of one source, under a context from `with_sources`."""

    context: Context
    source: str
    federation: Federation | None = None
    """The file as it was read; unset, it is read again."""

    @property
    def recipe(self) -> Recipe:
        """Stored samples are found by this key, so its form must never change."""
        settings = self.context.settings
        fingerprint, generation = self.context.input(_SOURCE + self.source).split()
        parameters: dict[str, Any] = {name: getattr(settings, name) for name in _SETTINGS}
        parameters |= {"source": self.source, "fingerprint": fingerprint, "generation": int(generation)}
        methods = {name: choice.identity for name, choice in self.context.choices if name in _SETTINGS}
        described = {"federation": settings.federation} | parameters
        keyed = {
            name: value
            for name, value in (parameters | methods).items()
            if value not in _UNKEYED.get(name, ())
        }
        return Recipe("sample", digest(keyed), parameters, described, upstream=[])

    def build(self) -> bool:
        """Sample the source, going on from an interrupted attempt. False if the sample was there."""
        built = Store(self.context.settings.data_dir).build(self.recipe, self._fill)
        self._journal.unlink(missing_ok=True)
        return built

    def _fill(self, draft: Draft) -> None:
        settings = self.context.settings
        federation = self.federation or load_federation(Path(settings.federation))
        self._journal.parent.mkdir(OWNER_ONLY, exist_ok=True)
        with closing(federation.open(self.source)) as source:
            probed = Probed(source, federation.rate_limit(self.source))
            journaled = Journaled(probed, self._journal)
            tighten(self._journal.parent)
            write_sample(draft, self.context, journaled, settings.sample_size or 1)
        note_idle_options(draft, self.context)
        if probed.partial:
            draft.notes.append(
                f"{len(probed.partial)} probes of {self.source} had partial answers: {probed.partial[0]}"
            )

    @property
    def _journal(self) -> Path:
        """Named by its source too, so that one which was abandoned can be dropped with the old samples."""
        recipe = self.recipe
        released = Path(self.context.settings.data_dir) / JOURNALS / f"{recipe.key}.jsonl"
        if released.exists():
            return released
        return released.with_name(f"{recipe.parameters['fingerprint']}.{released.name}")


def with_sources(context: Context, federation: Federation, refresh: Collection[str] = ()) -> Context:
    """The context with the federation's defaults, and each source's identity and generation as inputs."""
    return with_generations(with_file_options(context, federation), federation, refresh)


def with_generations(context: Context, federation: Federation, refresh: Collection[str]) -> Context:
    """The context with each source's identity and generation as inputs."""
    settings = context.settings
    inputs = {
        _SOURCE + name: f"{stored.identity} {stored.generation + (name in refresh)}"
        for name, stored in stored_sources(federation, Store(settings.data_dir)).items()
    }
    return context.with_inputs(inputs).changed(
        top_collections=settings.top_collections or federation.general["top_collections"],
        collections=len(inputs),
    )


def source_names(context: Context) -> list[str]:
    """The live sources of a context from `with_sources`, in the file's order."""
    return [name.removeprefix(_SOURCE) for name, _ in context.inputs if name.startswith(_SOURCE)]
