"""Shows the varied settings of a table's rows as columns, in place of the rows' labels."""

import re
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from ...core.method import format_value
from .tables import Rows

RowSettings = Mapping[str, Mapping[str, Any]]
"""The values of the varied settings, by each row's label with its marks. A central index has none."""
_MARK = re.compile(r" \[(?:oracle|cooperative|learned: \w+)\]")
_ALL_ROWS = "all rows"


def setting_names(settings: RowSettings) -> list[str]:
    """The names of the varied settings."""
    return list(next(iter(settings.values()), ()))


def own_columns(settings: RowSettings) -> list[str]:
    """The settings that get columns beside or in place of `system`. A merger alone is its own label."""
    names = setting_names(settings)
    return [] if names == ["merger"] else names


def column_name(setting: str, taken: Sequence[str]) -> str:
    """The name of a setting's column. It has a prefix if a figure has the name, as `collections` does."""
    return f"setting_{setting}" if setting in taken else setting


def setting_cells(label: str, settings: RowSettings) -> list[str]:
    """A row's settings as text. The last one carries the label's marks, such as [oracle]."""
    values = settings.get(label)
    if not values:
        return [label, *[""] * (len(setting_names(settings)) - 1)]
    cells = ["default" if value in (None, "") else format_value(value) for value in values.values()]
    return [*cells[:-1], cells[-1] + "".join(_MARK.findall(label))]


def for_analysis(rows: Rows, settings: RowSettings) -> Rows:
    """Append a column for each varied setting, with the values in their own types."""
    columns = {name: column_name(name, list(rows[0])) for name in own_columns(settings)}
    return [
        row | {column: settings.get(row["system"], {}).get(name) for name, column in columns.items()}
        for row in rows
    ]


def for_display(rows: Rows, settings: RowSettings) -> Rows:
    """Replace the column `system` with one for each varied setting."""
    columns = [column_name(name, list(rows[0])) for name in own_columns(settings)]
    if not columns:
        return rows
    return [
        dict(zip(columns, setting_cells(row["system"], settings), strict=True))
        | {name: value for name, value in row.items() if name != "system"}
        for row in rows
    ]


def without_repeats(rows: Rows, columns: Sequence[str], settings: RowSettings) -> tuple[Rows, RowSettings]:
    """Keep these columns, drop the settings that do not affect them, and merge the rows that become equal."""
    rows = [{name: row[name] for name in ("system", *columns)} for row in rows]
    if len(settings) <= 1:
        return rows, settings
    kept = setting_names(settings)
    for name in reversed(setting_names(settings)):
        fewer = [other for other in kept if other != name]
        if _determine_figures(fewer, rows, settings):
            kept = fewer
    if kept == setting_names(settings):
        return rows, settings
    merged = []
    merged_settings = {}
    by_label = {row["system"]: row for row in rows}
    for labels in _groups(kept, list(by_label), settings).values():
        values = {name: settings[labels[0]][name] for name in kept}
        label = _merged_label(values, labels)
        merged.append(by_label[labels[0]] | {"system": label})
        merged_settings[label] = values
    return merged, merged_settings


def _determine_figures(names: list[str], rows: Rows, settings: RowSettings) -> bool:
    """Whether all rows that agree in these settings have the same figures, or are all absent."""
    figures = {row["system"]: tuple(row.values())[1:] for row in rows}
    groups = _groups(names, list(settings), settings).values()
    return all(len({figures.get(label) for label in labels}) == 1 for labels in groups)


def _groups(names: list[str], labels: list[str], settings: RowSettings) -> dict[tuple[Any, ...], list[str]]:
    groups = defaultdict(list)
    for label in labels:
        groups[tuple(settings[label][name] for name in names)].append(label)
    return groups


def _merged_label(values: Mapping[str, Any], labels: list[str]) -> str:
    words = " ".join(f"{name}={value}".removeprefix("merger=") for name, value in values.items())
    shared_marks = [mark for mark in _MARK.findall(labels[0]) if all(mark in label for label in labels)]
    return (words or _ALL_ROWS) + "".join(shared_marks)
