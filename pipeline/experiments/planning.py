"""The digests of an experiment's inputs, and the defaults that depend on its dataset."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path

from ..core.errors import InputError
from ..core.method import Need
from ..datasets.formats.binary import forget_pipe, rereadable
from ..partitioning.host import ByHost
from ..store.keys.digests import content_digest, digest
from .context import Context
from .stages.dataset import dataset_in
from .stages.search import SNIPPET_WORDS

_PARTS = {"corpus": "corpus", "queries": "topics", "judgments": "qrels"}
_EXPORTED = ("qrels.trec", "run.trec", "central.trec", "central-hybrid.trec")
_COLLECTIONS = 20
_FEWEST_DOCUMENTS_EACH = 10
_MOST_ASKED = 10
_FEWEST_ASKED = 2
_ASK_ONE_IN = 4
_LARGEST_SAMPLE = 300
_SAMPLE_ONE_IN = 5


def for_job(context: Context, out: str | Path | None) -> Context:
    """The context of a job that is about to be planned, and that writes into `out`."""
    for part in (*_PARTS.values(), "train_topics", "train_qrels"):
        forget_pipe(Path(getattr(context.settings, part)))
    return replace(context, out=str(out or ""))


def with_dataset(context: Context) -> Context:
    """The context with a digest of each part of the dataset, under the name of the stage that reads it."""
    settings = context.settings
    if settings.collections and (settings.top_collections or 0) > settings.collections:
        raise InputError(
            f"--top-collections {settings.top_collections} is more than --collections {settings.collections}"
        )
    dataset = dataset_in(context)
    inputs = {}
    for stage, part in _PARTS.items():
        if part != "corpus" or settings.corpus or (settings.dataset and not settings.runs):
            files = [rereadable(path) for path in dataset.files(part).values()]
            _refuse_overwriting(files, context.out)
            content = content_digest(files, context.memo_folder)
            inputs[stage] = digest([dataset.identity(part), content])
    return context.with_inputs(inputs).noting(*dataset.notes())


def _refuse_overwriting(inputs: list[Path], out: str) -> None:
    for name in _EXPORTED if out else ():
        exported = Path(out, name)
        if exported.exists() and any(path.samefile(exported) for path in inputs):
            raise InputError(f"--out {out} would overwrite the input {exported}; name another folder")


def with_collection_count(context: Context, asked_elsewhere: Collection[int] = ()) -> Context:
    """The context with the number of collections to make: one for every --top-collections of a grid."""
    settings = context.settings
    if not context.method("partition").sized:
        is_limited = settings.collections and isinstance(context.method("partition"), ByHost)
        return context.with_inputs({"most_collections": str(settings.collections)}) if is_limited else context
    if (settings.collections or 0) > context.documents:
        raise InputError(
            f"--collections {settings.collections} is more than the corpus's {context.documents} documents"
        )
    if settings.collections:
        return context
    usual = max(min(_COLLECTIONS, context.documents // _FEWEST_DOCUMENTS_EACH), 1)
    asked = [settings.top_collections or 1, *asked_elsewhere]
    count = max([usual, *(number for number in asked if number <= context.documents)])
    if count > usual:
        context = context.noting(
            f"--collections is unset, so every row has {count} collections, not the usual {usual}, "
            f"to allow --top-collections {count}"
        )
    return context.changed(collections=count)


def with_defaults(context: Context, collections: int) -> Context:
    """The context with a value for every setting, given the number of collections that there are."""
    settings = context.settings
    if (settings.top_collections or 0) > collections:
        raise InputError(
            f"--top-collections {settings.top_collections} is more than the {collections} collections"
        )
    sampled = max(round(context.documents / collections / _SAMPLE_ONE_IN), 1)
    sized = context.method("partition").sized
    return context.noting(*_remarks(context, collections)).changed(
        collections=settings.collections if sized else collections,
        snippet_words=_snippet_words(context),
        top_collections=settings.top_collections or usually_asked(collections),
        sample_size=settings.sample_size or min(_LARGEST_SAMPLE, sampled),
    )


def usually_asked(collections: int) -> int:
    """The default of --top-collections."""
    return min(_MOST_ASKED, max(collections // _ASK_ONE_IN, min(collections, _FEWEST_ASKED)))


def _remarks(context: Context, collections: int) -> list[str]:
    settings = context.settings
    notes = []
    if settings.skew != "none":
        notes.append(f"--skew {settings.skew} leaves {collections} collections, which the defaults follow")
    elif int(context.input("most_collections") or 0) > collections:
        notes.append(f"--collections has no effect beyond the {collections} hosts")
    if _snippet_words(context) is None:
        notes.append(
            f"--near-duplicates compares titles and snippets of {SNIPPET_WORDS} words; "
            "the merger gets them only with --snippet-words"
        )
    return notes


def _snippet_words(context: Context) -> int | None:
    """It stays unset where the results' text serves only to find duplicates."""
    settings = context.settings
    if settings.snippet_words is not None:
        return settings.snippet_words
    if Need.TEXT in context.method("merger").needed():
        return SNIPPET_WORDS
    return None if settings.near_duplicates else 0
