"""Many experiments at once, sharing the stages that they have in common."""

import tempfile
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace

from pipeline.core.errors import InputError, flag
from pipeline.experiments.comparison import Comparison, shown_queries
from pipeline.experiments.context import Context
from pipeline.experiments.notes import differing_defaults, grid_notes
from pipeline.experiments.outcome import CENTRAL, CENTRALS, HYBRID, Outcome, system_of
from pipeline.experiments.planning import with_dataset
from pipeline.experiments.question import Question

from .experiment import central_stages, outcome_of
from .plan import noting_unused_flags, plan
from .stages.base import Stage, lineage
from .stages.dataset import Queries
from .stages.evaluate import Evaluate
from .stages.quality import SampleQuality, SelectionQuality

_TEST_PARTS = ("queries", "judgments")


class Grid:
    """The planned cells. One that cannot be planned is left out, with its error in `refused`.

    Any of `queries` that the topics lack is refused first.
    """

    def __init__(self, cells: Iterable[Context], dry_run: bool = False, queries: Sequence[str] = ()) -> None:
        self.planned: dict[Context, Context] = {}
        self.refused: dict[Context, InputError] = {}
        self.remarks: list[str] = []
        distinct = list(dict.fromkeys(cells))
        asked = {cell.settings.top_collections or 1 for cell in distinct if not cell.settings.collections}
        with tempfile.TemporaryDirectory() as scratch:
            # Planning reads the dataset; a dry run does that in a scratch folder.
            placed = {
                cell: replace(cell.changed(data_dir=scratch), quiet=True) if dry_run else cell
                for cell in distinct
            }
            if queries:
                _check_queries(placed[distinct[0]], queries)
            for cell in distinct:
                try:
                    self.planned[cell] = _planned(placed[cell], asked).changed(
                        data_dir=cell.settings.data_dir
                    )
                except InputError as error:
                    self.refused[cell] = error
        if any(context.is_judged for context in self.planned.values()):
            for cell in [cell for cell, context in self.planned.items() if not context.is_judged]:
                del self.planned[cell]
                self.refused[cell] = InputError("a row without judgments cannot be compared with judged rows")

    @property
    def refusals(self) -> list[InputError]:
        """Why the cells that could not be planned could not."""
        return list(self.refused.values())

    @property
    def notes(self) -> list[str]:
        """What planning has to tell the user, each thing once."""
        notes = [*self.remarks, *grid_notes(list(self.planned.values()))]
        for name in differing_defaults(self.planned):
            notes.append(
                f"the default of {flag(name)} differs between the rows; set it to give all rows the same "
                "value"
            )
        if all(len({each.input(part) for each in self.planned.values()}) > 1 for part in _TEST_PARTS):
            notes.append(
                "the rows differ in topics and judgments, so the paired tests between them mean nothing; "
                "compare one dataset at a time"
            )
        for label in CENTRALS:
            if len(self._centrals(label)) > 1:
                notes.append(f"the rows differ in their {label} index, so there is no {label} row")
        return list(dict.fromkeys(notes))

    def check_baseline(self, question: Question) -> None:
        """Refuse `central` as the baseline where it is not a row."""
        if question.baseline == CENTRAL and len(self._centrals(CENTRAL)) != 1:
            raise InputError("--baseline central needs a corpus, and one central index for all the rows")
        if question.baseline == HYBRID and len(self._centrals(HYBRID)) != 1:
            raise InputError(f"--baseline {HYBRID} needs a corpus, and one --embedder and central index")

    def stages(self) -> list[Stage]:
        """Every stage of every cell, earliest first."""
        centrals = [stage for label in CENTRALS for stage in self._centrals(label)]
        return lineage([*map(Evaluate.of, self.planned.values()), *centrals])

    def side_stages(self) -> list[Stage]:
        """The measures of each cell's selection and samples, and the stages before them."""
        return lineage(stage for context in self.planned.values() for stage in _measuring(context).values())

    def outcomes(self) -> dict[Context, Outcome]:
        """The cells that have finished."""
        last = {cell: Evaluate.of(context) for cell, context in self.planned.items()}
        return {cell: outcome_of(stage) for cell, stage in last.items() if stage.complete()}

    def comparison(
        self, labels: Mapping[Context, str], question: Question, best_first: bool = False
    ) -> Comparison | None:
        """The finished cells by label, with the central index if they all have the same one."""
        rows = defaultdict(list)
        for cell, outcome in self.outcomes().items():
            rows[labels[cell]].append(_with_side_measures(outcome))
        if not rows:
            return None
        first = next(iter(rows.values()))[0]
        if not first.context.is_judged:
            question = question.measuring(list(dict.fromkeys(first.metrics["measure"].to_pylist())))
        if best_first:
            means = {label: system_of(label, found).mean(question.measure) for label, found in rows.items()}
            rows = defaultdict(list, sorted(rows.items(), key=lambda row: -means[row[0]]))
        for label in CENTRALS:
            centrals = self._centrals(label)
            if len(centrals) == 1 and centrals[0].complete():
                rows[label].append(outcome_of(centrals[0]))
        return Comparison(dict(rows), question, differing_defaults(self.planned))

    def _centrals(self, label: str) -> list[Stage]:
        stages = [rows[label] for rows in map(central_stages, self.planned.values()) if label in rows]
        return list({stage.key: stage for stage in stages}.values())


def _planned(cell: Context, asked: Collection[int]) -> Context:
    planned = plan(cell, asked)
    selection = [] if planned.settings.federation else [SelectionQuality.of(planned)]
    return noting_unused_flags(cell, planned, [Evaluate.of(planned), *selection])


def _check_queries(cell: Context, wanted: Sequence[str]) -> None:
    try:
        stage = Queries.of(with_dataset(cell))
        stage.run_here()
    except InputError:
        return  # Planning raises the error again, and reports it for this cell only.
    shown_queries(stage.artifact, cell.settings.max_queries, wanted)


def _measuring(context: Context) -> dict[str, Stage]:
    """Live sources do not tell what they hold, so nothing can be measured against that."""
    if context.settings.federation:
        return {}
    if context.settings.runs:
        return {"evaluate:select": SelectionQuality.of(context)}
    return {"evaluate:select": SelectionQuality.of(context), "evaluate:sample": SampleQuality.of(context)}


def _with_side_measures(outcome: Outcome) -> Outcome:
    built = {name: stage.artifact for name, stage in _measuring(outcome.context).items() if stage.complete()}
    return replace(outcome, artifacts={**outcome.artifacts, **built})
