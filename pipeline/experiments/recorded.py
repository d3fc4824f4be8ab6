"""Planning an experiment on recorded lists: what can run there, and the digests of the runs."""

from typing import Any

from ..core.errors import InputError, flag
from ..core.method import Need
from ..core.settings import FIELDS
from ..selection.expansion import expands
from ..store.keys.digests import content_digest, digest
from .context import Context
from .planning import usually_asked
from .settings import FAMILIES
from .stages.descriptions import given_descriptions
from .stages.recorded import recorded_files

_NEED_DOCUMENTS = ("representation", "csi_model", "near_duplicates", "words_only", "selection_sample_size")
"""Settings that later stages record. They are reset, so that they are reported as having no effect."""
_LACKING = {
    Need.PROBES: "engines to probe",
    Need.TEXT: "the results' text",
    Need.DOWNLOADS: "downloads",
    Need.COOPERATION: "the collections' true statistics",
    Need.CENTRAL: "a central index",
}


def with_runs(context: Context) -> Context:
    """The context with a digest of the runs and the number of collections, if its methods can run."""
    for name in ("corpus", "federation"):
        if getattr(context.settings, name):
            raise InputError(f"give --runs or {flag(name)}, not both")
    if context.settings.reranker:
        raise InputError("--reranker needs the documents' text, which --runs does not have")
    if expands(context.method("expansion")):
        raise InputError("--expansion needs samples, and engines to ask, which --runs does not have")
    for name in ("selector", "merger"):
        _refuse_unusable(name, context.method(name))
    notes: list[str] = []
    files = recorded_files(context, notes.append)
    content = content_digest(list(files.values()), context.memo_folder)
    inputs = {"runs": digest([list(files), context.settings.encoding, content])}
    idle = {name: FIELDS[name].default for name in _NEED_DOCUMENTS}
    plain = context.embedding_with(None).changed(**idle)
    return _asking(plain, len(files)).with_inputs(inputs).noting(*notes)


def refuse_runs(context: Context, job: str) -> None:
    """For a job that is about samples."""
    if context.settings.runs:
        raise InputError(f"{job} needs samples of the collections, which --runs does not have")


def with_descriptions(context: Context) -> Context:
    """The context with a digest of the descriptions, if its selector reads them."""
    if Need.DESCRIPTIONS not in context.method("selector").needed():
        return context
    texts = given_descriptions(context)
    if not texts:
        other = ", or a description for some source" if context.settings.federation else ""
        raise InputError(f"--selector {context.settings.selector} needs --descriptions FILE{other}")
    return context.with_inputs({"descriptions": digest(texts)})


def _asking(context: Context, collections: int) -> Context:
    given = context.settings.top_collections
    if given and given > collections:
        raise InputError(f"--top-collections {given} is more than the {collections} runs")
    asked = given or collections
    if not given and context.method("selector").name != "all":
        asked = usually_asked(collections)
        context = context.noting(f"--top-collections is unset, so it is {asked} of the {collections} runs")
    return context.changed(collections=collections, top_collections=asked, snippet_words=0)


def _refuse_unusable(setting: str, method: Any) -> None:
    if lacking := _lacking(method.uses_summary, method.needed()):
        members = FAMILIES[setting].members
        usable = [name for name, member in members.items() if not _lacking(member.uses_summary, member.needs)]
        raise InputError(
            f"{flag(setting)} {method} needs {lacking}, which --runs does not have; "
            f"choose from {', '.join(usable)}, or your own with uses_summary = False"
        )


def _lacking(uses_summary: bool, needs: Need) -> str:
    """The first thing that a method needs and recorded lists lack; empty if there is none."""
    for need, words in _LACKING.items():
        if need in needs:
            return words
    return "samples of the collections" if uses_summary else ""
