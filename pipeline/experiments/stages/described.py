"""Stored descriptions as a selector reads them, apart from the readers that its key need not cover."""

from collections.abc import Sequence

from ...core.errors import InputError
from ...datasets.formats.pairs import Note
from ...datasets.listing import some_of
from ...retrieval.analysis import Analyzer
from ...selection.lexicon.descriptions import described_terms
from ...store.artifact import Artifact


def stored_terms(descriptions: Artifact, names: Sequence[str], language: str, note: Note) -> list[list[str]]:
    """The terms that describe each of these collections."""
    rows = descriptions.read("descriptions").to_pylist()
    texts = {row["collection"]: row["text"] for row in rows if row["text"]}
    if not texts.keys() & set(names):
        raise InputError(f"--descriptions names {some_of(texts)}, but the collections are {some_of(names)}")
    if unknown := [name for name in texts if name not in names]:
        note(f"{len(unknown)} descriptions name no collection and are left out: {some_of(unknown)}")
    if missing := [name for name in names if name not in texts]:
        note(f"{len(missing)} collections have no description, and match by name alone: {some_of(missing)}")
    return described_terms(names, texts, Analyzer(language))
