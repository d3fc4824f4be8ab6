"""The options that name the fields with a document's date and metadata."""

from .base import Connector

FIELD_OPTIONS = frozenset({"date_field", "metadata_fields"})
FIELD_PATHS = frozenset({"fields.date", "fields.metadata"})
"""The same, for connectors that have a table of `fields`."""


class NamedFields(Connector):
    """A connector for an engine whose documents have named fields or columns."""

    date_field: str = ""
    """The field with the document's date, which `after`, `before` and sorting by date use."""
    metadata_fields: list[str] = []
    """The fields that hits carry as metadata. Only these can be filtered by."""

    sample_neutral_options = FIELD_OPTIONS
