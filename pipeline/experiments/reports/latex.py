"""A table for a paper: booktabs, a caption, the best values in bold and marks of significance."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import Any

from .labels import is_reference
from .latex_text import escaped
from .row_settings import RowSettings, column_name, setting_cells, setting_names
from .significance import LEVEL, CellKey, Signs
from .tables import Rows, as_cell, heading

_ROWS_A_PAGE = 32
_ARROWS = {1: r"$^\uparrow$", -1: r"$^\downarrow$"}
_NO_WIDER_THAN_THE_LINE = r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%"


@dataclass(frozen=True)
class PaperTable:
    """A LaTeX table. `settings` has each row's values of the varied settings, which get a column each."""

    rows: Rows
    columns: Sequence[str]
    settings: RowSettings
    caption: str
    label: str
    best: Collection[CellKey] = ()
    signs: Signs = field(default_factory=dict)
    tested: str = ""
    """The baseline and the test, in words."""

    def latex(self) -> str:
        """Format one table environment, or several if the rows would not fit on a page."""
        lines = [r"% Needs \usepackage{booktabs,graphicx}"]
        each = math.ceil(len(self.rows) / math.ceil(len(self.rows) / _ROWS_A_PAGE))
        for start in range(0, len(self.rows), each):
            lines += [r"\begin{table}[tbp]", r"\centering", *self._caption(start), r"\smallskip"]
            lines += [_NO_WIDER_THAN_THE_LINE, *self._tabular(self.rows[start : start + each])]
            lines += [r"\end{table}"]
        return "\n".join(lines) + "\n"

    def _caption(self, start: int) -> list[str]:
        if start:
            return [rf"\caption{{Table~\ref{{{self.label}}}, continued.}}"]
        sentences = [escaped(self.caption)]
        if any(name in self.columns for _, name in self.best):
            sentences.append("The best value of a column is in bold (for costs and errors, the lowest).")
            if any(is_reference(row["system"]) for row in self.rows):
                sentences.append("Oracles and central indexes do not compete.")
        if self.tested:
            sentences.append(
                f"{_ARROWS[1]} and {_ARROWS[-1]} mark measures significantly above and below those of "
                f"{escaped(self.tested)}, $p < {LEVEL}$."
            )
        return [rf"\caption{{{' '.join(sentences)}}}", rf"\label{{{self.label}}}"]

    @property
    def _varied(self) -> list[str]:
        return [column_name(name, self.columns) for name in setting_names(self.settings)] or ["system"]

    def _tabular(self, rows: Rows) -> list[str]:
        settings = [name.replace("_", " ").capitalize() for name in self._varied]
        header = map(escaped, [*settings, *map(heading, self.columns)])
        federated = [self._line(row) for row in rows if row["system"] in self.settings]
        central = [self._line(row) for row in rows if row["system"] not in self.settings]
        return [
            rf"\begin{{tabular}}{{{'l' * len(self._varied)}{'r' * len(self.columns)}}}",
            r"\toprule",
            " & ".join(header) + r" \\",
            *(line for group in (federated, central) if group for line in (r"\midrule", *group)),
            r"\bottomrule",
            r"\end{tabular}}",
        ]

    def _line(self, row: dict[str, Any]) -> str:
        label = row["system"]
        if label in self.settings:
            names = [escaped(value) for value in setting_cells(label, self.settings)]
        else:
            names = [rf"\multicolumn{{{len(self._varied)}}}{{l}}{{{escaped(label)}}}"]
        return " & ".join([*names, *(self._cell(label, name, row[name]) for name in self.columns)]) + r" \\"

    def _cell(self, label: str, name: str, value: object) -> str:
        if value is None:
            return "--"
        text = escaped(as_cell(name, value))
        if text.startswith("-"):
            text = "$-$" + text[1:]
        if (label, name) in self.best:
            text = rf"\textbf{{{text}}}"
        sign = self.signs.get((label, name))
        return rf"{text}\rlap{{{_ARROWS[sign]}}}" if sign else text
