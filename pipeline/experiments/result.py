"""What `fedmerge.run` and `fedmerge.compare` return."""

import re
from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from ..core.errors import InputError, unknown_name
from .outcome import CENTRALS, Outcome
from .reports.row_settings import RowSettings, for_analysis, for_display, without_repeats
from .reports.tables import Rows, as_html, as_text
from .side_tables import TITLES, main_columns

if TYPE_CHECKING:
    import pandas

_MARKS = re.compile(r"( \[(oracle|cooperative|learned: \w+)\])+$")


class Result(ABC):
    """Finished experiments: a table with a row for each system, and the way to all that lies behind it.

    It prints as a table, and displays as one in a notebook. Where a method takes `system`, that is one of
    `systems`; it may be left out after `run`, which has one system of its own. `seed` picks among several.

    Attributes:
        table: The means as an Arrow table, with `system` as its first column. After `compare`, the settings
            that vary have columns at the end.
        tables: After `compare`, further tables by name: `selection`, `sampling`, `training`, `defaults`.
        systems: The rows' labels, without marks such as [oracle].
        notes: What planning and the stages had to say, such as documents that were left out.
        ran: The stages that were not cached, in order.

    Example:
        >>> result = fedmerge.run(dataset="cranfield", merger="adaptive")  # doctest: +SKIP
        >>> result.to_pandas().loc["adaptive", "nDCG@10"]  # doctest: +SKIP
        >>> result.per_query("central").to_pandas()  # doctest: +SKIP
    """

    def __init__(self, outcomes: Mapping[str, Sequence[Outcome]], own: str = "") -> None:
        self._outcomes = outcomes
        self._own = own
        self.systems = list(outcomes)
        self.notes: list[str] = []
        self.ran: list[str] = []

    @cached_property
    def table(self) -> pa.Table:
        """The means, with a row for each system."""
        return pa.Table.from_pylist(self._analysis_rows)

    @cached_property
    def tables(self) -> dict[str, pa.Table]:
        """Those of `selection`, `sampling`, `training` and `defaults` that have anything to show."""
        return {
            name: pa.Table.from_pylist(for_analysis(rows, self._row_settings))
            for name, rows in self._side_tables.items()
        }

    def to_pandas(self) -> "pandas.DataFrame":
        """The table as a data frame, indexed by system. It needs pandas."""
        return self.table.to_pandas().set_index("system")

    def run(self, system: str | None = None, seed: int | None = None) -> pa.Table:
        """A system's ranking: query_id, rank, doc_id, score and, unless it is central, collection."""
        return self._outcome(system, seed).ranking.read("run")

    def per_query(self, system: str | None = None) -> pa.Table:
        """The measures of one system or of all: system, seed, query_id, measure and value."""
        tables = []
        for label in [self._label(system)] if system else self.systems:
            for outcome in self._outcomes[label]:
                metrics = outcome.metrics
                metrics = metrics.add_column(0, "seed", pa.repeat(outcome.settings.seed, len(metrics)))
                tables.append(metrics.add_column(0, "system", pa.repeat(label, len(metrics))))
        return pa.concat_tables(tables)

    def artifacts(self, system: str | None = None, seed: int | None = None) -> dict[str, Path]:
        """The folders of a system's artifacts, by stage."""
        return {stage: artifact.path for stage, artifact in self._outcome(system, seed).artifacts.items()}

    def load(
        self, stage: str, table: str | None = None, system: str | None = None, seed: int | None = None
    ) -> pa.Table:
        """Read a table of one of a system's artifacts; by default, the stage's main table."""
        outcome = self._outcome(system, seed)
        found = outcome.samples if stage == "sample" else []
        if not found and stage not in outcome.artifacts:
            raise unknown_name("stage", stage, outcome.artifacts)
        artifacts = found or [outcome.artifacts[stage]]
        return pa.concat_tables(artifact.read(table or artifact.main_table) for artifact in artifacts)

    def settings(self, system: str | None = None, seed: int | None = None) -> dict[str, Any]:
        """Every setting of a system, with the defaults that its dataset gave."""
        return dict(vars(self._outcome(system, seed).settings))

    @abstractmethod
    def save(self, folder: str | Path) -> None:
        """Write into a folder what the job's --out would hold."""

    def __repr__(self) -> str:
        lines = [*self._heading, "", as_text(for_display(self._rows, self._row_settings)), *self._footnotes]
        for name in self._side_tables:
            lines += ["", TITLES[name], as_text(for_display(*self._abridged(name)))]
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        notes = [f"note: {note}" for note in self.notes]
        rows = for_display(self._rows, self._row_settings)
        tables = [as_html(rows, above=self._heading, below=[*self._footnotes, *notes])]
        for name in self._side_tables:
            tables.append(as_html(for_display(*self._abridged(name)), above=[TITLES[name]]))
        return "".join(tables)

    @property
    @abstractmethod
    def _rows(self) -> Rows: ...

    @property
    @abstractmethod
    def _heading(self) -> list[str]: ...

    @property
    def _footnotes(self) -> list[str]:
        return []

    @property
    def _side_tables(self) -> dict[str, Rows]:
        return {}

    @property
    def _row_settings(self) -> RowSettings:
        return {}

    @property
    def _analysis_rows(self) -> Rows:
        return for_analysis(self._rows, self._row_settings)

    def _abridged(self, name: str) -> tuple[Rows, RowSettings]:
        """A side table as it is shown: its main columns, and no repeated rows."""
        rows = self._side_tables[name]
        return without_repeats(rows, main_columns(name, rows), self._row_settings)

    def _label(self, system: str | None) -> str:
        federated = [label for label in self.systems if label not in CENTRALS]
        if system is None and (self._own or len(federated) == 1):
            return self._own or federated[0]
        if system is None:
            raise InputError(f"name a system: {', '.join(self.systems)}")
        label = _MARKS.sub("", str(system))
        if label not in self._outcomes:
            raise unknown_name("system", label, self.systems)
        return label

    def _outcome(self, system: str | None, seed: int | None) -> Outcome:
        label = self._label(system)
        by_seed = {outcome.settings.seed: outcome for outcome in self._outcomes[label]}
        if label in CENTRALS or (seed is None and len(by_seed) == 1):
            return self._outcomes[label][0]
        if seed is None or seed not in by_seed:
            raise InputError(f"name a seed of {label}: {', '.join(map(str, by_seed))}")
        return by_seed[seed]
