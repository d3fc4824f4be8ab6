"""A grid's data and settings, in words."""

import os
from collections.abc import Sequence

from ...core.method import format_value
from ...core.settings import FIELDS
from ..command import values_of
from ..outcome import Outcome

_NAMING_THE_DATA = {
    "dataset": "{}",
    "corpus": "{}",
    "federation": "the sources of {}",
    "runs": "the runs in {}",
}


def data_of(outcomes: Sequence[Outcome]) -> str:
    """Each dataset, with its number of documents and of judged queries."""
    return "; ".join(dict.fromkeys(map(_data, outcomes)))


def fixed_settings(outcomes: Sequence[Outcome]) -> dict[str, str]:
    """The settings that some stage read and that all rows share, but those that are off or unset."""
    read = {name for outcome in outcomes for name in outcome.artifacts["evaluate"].manifest["settings"]}
    settings = [outcome.settings for outcome in outcomes]
    shared = [name for name in FIELDS if name in read and len(values_of(settings, name)) == 1]
    values = {name: getattr(settings[0], name) for name in shared if name != "measures"}
    return {name: format_value(value) for name, value in values.items() if value or name == "seed"}


def _data(outcome: Outcome) -> str:
    given = {name: getattr(outcome.settings, name) for name in _NAMING_THE_DATA}
    names = [_NAMING_THE_DATA[name].format(_short(path)) for name, path in given.items() if path]
    queries = len(set(outcome.metrics["query_id"].to_pylist()))
    counts = [f"{outcome.context.documents:,} documents"] if outcome.context.documents else []
    counts.append(f"{queries:,} judged {'query' if queries == 1 else 'queries'}")
    return f"{' with '.join(names)} ({', '.join(counts)})"


def _short(path: str) -> str:
    return path if path.startswith("irds:") else os.path.basename(os.path.abspath(path))
