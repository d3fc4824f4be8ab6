"""The result of one experiment: its merger beside CORI and a central index, or one stage's measures."""

import shlex
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..core.errors import flag
from ..core.settings import Settings
from ..datasets.runs import write_qrels, write_run
from ..store.artifact import write_parquet
from .outcome import CENTRALS, Outcome, system_of
from .reports.output import replacing_files
from .reports.significance import means
from .reports.tables import Rows, as_text
from .result import Result

_DATA_SETTINGS = ("dataset", "corpus", "federation", "runs")
_SHOWN = (
    "partition",
    "collections",
    "engines",
    "sample_size",
    "selector",
    "top_collections",
    "depth",
    "seed",
)
_PARTITION_SETTINGS = ("partition", "engines")
_TRAINING_SETTINGS = ("folds", "train_topics", "train_qrels")
_UNUSED_WITH_RUNS = (*_PARTITION_SETTINGS, "collections", "sample_size")
_SHOWN_IF_UNUSUAL = ("language", "skew", "selection_sample_size", "snippet_words", "words_only")


class MergerResult(Result):
    """The result of one merger and its baselines."""

    def save(self, folder: str | Path) -> None:
        """Write the runs, the judgments, and the measures and costs of each query."""
        with replacing_files(Path(folder), [f"{name}.trec" for name in (*CENTRALS, "qrels")]) as scratch:
            self._write(scratch)

    def _write(self, out: Path) -> None:
        own = self._outcome(None, None)
        write_run(self.run(), out / "run.trec", own.settings.merger)
        for label in CENTRALS:
            if label in self.systems:
                write_run(self.run(label), out / f"{label}.trec", label)
        if own.context.is_judged:
            write_qrels(self.load("judgments"), out / "qrels.trec")
        write_parquet(own.metrics, out / "metrics.parquet")
        write_parquet(own.cost, out / "cost.parquet")

    @cached_property
    def _rows(self) -> Rows:
        return [means(system_of(label, outcomes)) for label, outcomes in self._outcomes.items()]

    @property
    def _heading(self) -> list[str]:
        own = self._outcome(None, None)
        settings = own.settings
        shown = [name for name in _SHOWN if not (settings.federation and name in _PARTITION_SETTINGS)]
        unusual = [
            name for name in _SHOWN_IF_UNUSUAL if getattr(settings, name) not in (0, getattr(Settings, name))
        ]
        training = [name for name in _TRAINING_SETTINGS if own.training_cost and getattr(settings, name)]
        return [
            as_flags(settings, [*shown, *unusual, *training]),
            own.sampled,
            *own.trained,
            *_selection_recall_lines(own),
        ]

    @property
    def _footnotes(self) -> list[str]:
        own = self._outcome(None, None)
        if own.context.method("merger").name != "ssl":
            return []
        cost = own.cost.to_pydict()  # to_numpy would import pandas.
        fell_back = f"{sum(cost['fallback']):.0f} of {len(cost['fallback'])} queries fell back to cori"
        return ["", f"{np.mean(cost['overlap']):.1f} overlap documents a query; {fell_back}"]


def as_flags(settings: Settings, names: Sequence[str]) -> str:
    """Format the data's name and these settings as command-line flags."""
    names = [name for name in names if not (settings.runs and name in _UNUSED_WITH_RUNS)]
    named = [name for name in _DATA_SETTINGS if getattr(settings, name)]
    return " ".join(f"{flag(name)} {shlex.quote(str(getattr(settings, name)))}" for name in (*named, *names))


def measures_text(outcome: Outcome, shown: Sequence[str]) -> str:
    """Format the mean of each selection or sampling measure, headed by the settings that affect them."""
    heading = [as_flags(outcome.settings, shown), outcome.sampled + outcome.context.marks, *outcome.trained]
    return "\n".join([*heading, "", as_text(_mean_by_measure(outcome.metrics))])


def _selection_recall_lines(outcome: Outcome) -> list[str]:
    if "held" not in outcome.artifacts or not outcome.artifacts["held"].rows("metrics"):
        return []
    held, asked = (row["mean"] for row in _mean_by_measure(outcome.artifacts["held"].read("metrics")))
    return [f"asked {asked:.0%} of the collections, which held {held:.3f} of the top 10 of asking them all"]


def _mean_by_measure(metrics: pa.Table) -> Rows:
    defined = metrics.filter(pc.is_finite(metrics["value"]))
    grouped = defined.group_by("measure", use_threads=False).aggregate([("value", "mean")])
    return [{"measure": row["measure"], "mean": row["value_mean"]} for row in grouped.to_pylist()]
