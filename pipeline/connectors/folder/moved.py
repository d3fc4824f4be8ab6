"""Samples that were taken when their folder lay elsewhere."""

from pathlib import Path

import pyarrow as pa

from ...broker.federation import Federation
from ...broker.samples.location import location


def at_present_places(documents: pa.Table, federation: Federation) -> pa.Table:
    """Sampled `documents`, with those of folders identified by the URLs that their hits have today."""
    folders = [name for name, entry in federation.entries.items() if entry["type"] == "folder"]
    if federation.general["shared_ids"] or not folders:
        return documents
    from .listing import file_url  # Slow to import.

    roots = {name: Path(location(federation, name)["path"]) for name in folders}
    identities = [
        file_url(roots[row["collection"]], row["doc_id"]) if row["collection"] in roots else row["identity"]
        for row in documents.select(["collection", "doc_id", "identity"]).to_pylist()
    ]
    if identities == documents["identity"].to_pylist():  # Making an array would import pandas.
        return documents
    position = documents.schema.get_field_index("identity")
    field = documents.schema.field(position)
    return documents.set_column(position, field, pa.array(identities, field.type))
