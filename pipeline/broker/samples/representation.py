"""The summary method and the censuses that a federation's `summary` and `representation` keys select."""

from collections.abc import Mapping

from ...core.errors import InputError, unknown_name
from ...core.settings import SCHEMA
from ...store.artifact import Artifact
from ...store.store import Store
from ...summaries.methods.base import SUMMARIZERS, Plain, Summarizer
from ..federation import Federation
from .census import Census, refuse_surrogates
from .stored import StoredSource

_REPRESENTATIONS = SCHEMA["representation"].choices


def summary_method(federation: Federation) -> Summarizer:
    """The method that `summary` names. Raises InputError if either key cannot work."""
    representation = federation.general["representation"]
    if representation not in _REPRESENTATIONS:
        raise InputError(
            f"{federation.where}: {unknown_name('representation', representation, _REPRESENTATIONS)}"
        )
    try:
        method = _named_method(federation)
        if representation == "full":
            refuse_surrogates(method)
    except InputError as error:
        raise InputError(f"{federation.where}, summary: {error}") from None
    return method


def _named_method(federation: Federation) -> Summarizer:
    if federation.general["summary"] == Plain.name:
        return Plain()
    from .options import file_method  # Slow to import.

    return SUMMARIZERS.make(file_method(federation, "summary", SUMMARIZERS))


def census_of(federation: Federation, source: str, sample: Artifact | None) -> Census | None:
    """The census that goes with a sample, if the federation wants one. It may not have been taken."""
    if federation.general["representation"] != "full" or sample is None:
        return None
    return Census(Store(federation.data_dir), source, sample, federation.general["language"])


def stored_censuses(
    federation: Federation, stored: Mapping[str, StoredSource]
) -> tuple[list[Artifact], list[str]]:
    """The censuses of the samples in use, and a note if some are wanted and not taken."""
    wanted = [census for name, own in stored.items() if (census := census_of(federation, name, own.sample))]
    taken = [census.artifact for census in wanted if census.artifact.exists()]
    missing = ", ".join(census.source for census in wanted if census.artifact not in taken)
    note = f"no true statistics yet, so samples are used for: {missing}; {federation.how_to_sample}"
    return taken, [note] if missing else []
