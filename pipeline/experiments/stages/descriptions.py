"""Reading and storing the descriptions of the collections."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa

from ...core.errors import InputError
from ...datasets.columns import KnownIds
from ...datasets.formats.pairs import Note
from ...datasets.side_files import read_descriptions
from ...store.draft import Draft
from ..context import Context
from .recorded import recorded_files

if TYPE_CHECKING:
    from ...broker.federation import Federation


def given_descriptions(context: Context, note: Note = lambda text: None) -> Mapping[str, str]:
    """The texts of --descriptions, or else those of the federation's sources."""
    settings = context.settings
    if settings.descriptions:
        if not Path(settings.descriptions).is_file():
            raise InputError(f"--descriptions {settings.descriptions}: no such file")
        known = KnownIds(names=lambda: _collection_names(context))
        return read_descriptions(Path(settings.descriptions), settings.encoding, known, note)
    return _federation(context).descriptions if settings.federation else {}


def _collection_names(context: Context) -> list[str]:
    """The names of the runs or the live sources. Those of a partition are not known before it is built."""
    if context.settings.runs:
        return list(recorded_files(context))
    return list(_federation(context).entries) if context.settings.federation else []


def _federation(context: Context) -> "Federation":
    from ...broker.federation import load_federation  # The drivers of live sources are slow to import.

    return load_federation(Path(context.settings.federation))


def write_descriptions(draft: Draft, texts: Mapping[str, str]) -> None:
    """Write every description, including those that name no collection."""
    draft.write("descriptions", pa.table({"collection": list(texts), "text": list(texts.values())}))
