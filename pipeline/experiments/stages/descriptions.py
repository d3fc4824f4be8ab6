"""Reading and storing the descriptions of the collections."""

from collections.abc import Mapping
from pathlib import Path

import pyarrow as pa

from ...core.errors import InputError
from ...datasets.side_files import read_descriptions
from ...store.draft import Draft
from ..context import Context


def given_descriptions(context: Context) -> Mapping[str, str]:
    """The texts of --descriptions, or else those of the federation's sources."""
    settings = context.settings
    if settings.descriptions:
        if not Path(settings.descriptions).is_file():
            raise InputError(f"--descriptions {settings.descriptions}: no such file")
        return read_descriptions(Path(settings.descriptions), settings.encoding)
    if not settings.federation:
        return {}
    from ...broker.federation import load_federation  # The drivers of live sources are slow to import.

    return load_federation(Path(settings.federation)).descriptions


def write_descriptions(draft: Draft, texts: Mapping[str, str]) -> None:
    """Write every description, including those that name no collection."""
    draft.write("descriptions", pa.table({"collection": list(texts), "text": list(texts.values())}))
