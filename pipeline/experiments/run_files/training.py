"""Training a merger on run files, so that no query is fused by a model that saw its judgments."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from ...core.errors import InputError
from ...core.method import Need
from ...datasets.columns import KnownIds
from ...datasets.formats.pairs import Note
from ...datasets.formats.text import numbered_lines
from ...datasets.judgments import matched_queries, read_judgments
from ...datasets.runs import escaped, pairs_in
from ...learning.base import Example, Training
from ...learning.folds import assign_folds, linked_names, normalize_query
from ...learning.learner import JUDGMENTS, Model, reads_merged_top
from ...learning.models import learned
from ...merging.base import Merger
from ...merging.fusion.rrf import Rrf
from ...merging.learned.base import answering_sources
from ...merging.runs import fuse, run_lists, textless_query, top_documents
from .evaluation import RunEvaluator

_MIN_FOLDS = 2
_COMPARED_RESULTS = 20
_MAY_LEAK = "a model may fuse a repeat of a query that it learned from"
_Grades = dict[str, dict[str, int]]
_Split = tuple[list[str], list[str]]
"""The ids of the training queries, and the ids of the queries that the resulting model fuses."""


@dataclass(frozen=True)
class TrainingOptions:
    """The flags of `fedmerge fuse` that specify a merger's training data."""

    qrels: Path | None = None
    folds: int | None = None
    train_topics: Path | None = None
    seed: int = 0
    encoding: str = ""
    grades: str | None = None
    qrels_columns: str = ""
    topic_columns: str = ""

    def check(self, merger: Merger, warn: Note) -> None:
        """Refuse flags that do not fit the merger or each other, before any file is read."""
        ways = [way for way in (self.folds, self.train_topics) if way is not None]
        if Need.JUDGMENTS in merger.needed():
            if not self.qrels or ways:
                raise InputError(f"--method {merger} takes --qrels FILE, and no --folds or --train-topics")
            warn(f"{merger} is an oracle: it reads the judgments of the queries that it fuses")
            return
        if not merger.learns_from:
            if ways or self.qrels:
                warn(f"{merger} does not learn, so --qrels, --folds and --train-topics are ignored")
            return
        if merger.learns_from != JUDGMENTS or reads_merged_top(merger):
            raise InputError(f"--method {merger} needs more than run files and judgments to learn from")
        if not self.qrels or len(ways) != 1:
            raise InputError(
                f"--method {merger} learns from judgments: give --qrels FILE, "
                "and either --folds N or --train-topics FILE"
            )
        if self.folds is not None and self.folds < _MIN_FOLDS:
            raise InputError(f"--folds must be at least {_MIN_FOLDS}, not {self.folds}")

    def models(
        self, merger: Merger, paths: Sequence[Path], runs: Sequence[pa.Table], note: Note
    ) -> dict[str, Model]:
        """Train the merger, and return the model for each query that is to be fused, by query id."""
        pooled = fuse(Rrf(), runs, [1.0] * len(runs), None)
        queries = pooled["query_id"].unique().to_pylist()
        grades = self._grades(pooled, note)
        if unanswered := len(grades.keys() - set(queries)):
            note(f"{unanswered} judged queries are in no run, so nothing is learned from them")
        examples = _examples(runs, grades)
        if not examples:
            raise InputError(f"{self.qrels} judges no query of the runs, so there is nothing to learn")
        if not any(document in grades[query] for query, document in _results(examples)):
            raise InputError(
                f"{self.qrels} judges no result of the runs; check that they use the same document ids"
            )
        names = [str(number) for number in range(len(runs))]
        models: dict[str, Model] = {}
        silent: set[int] = set()
        for train_ids, fused in self._splits(_query_groups(runs, queries), sorted(examples), note):
            training = Training(names, [examples[query] for query in train_ids], seed=self.seed)
            models |= dict.fromkeys(fused, learned(merger, training))
            silent |= set(range(len(runs))) - set(answering_sources(training))
        for number in sorted(silent):
            note(f"{paths[number]} answers none of the queries that a model learns from")
        return models

    def oracle_grades(self, runs: Sequence[pa.Table], note: Note) -> _Grades:
        """Return the grades of each judged query, keyed by the runs' document ids."""
        return self._grades(fuse(Rrf(), runs, [1.0] * len(runs), None), note)

    def _grades(self, pooled: pa.Table, note: Note) -> _Grades:
        assert self.qrels is not None
        known = KnownIds.of_pairs(lambda: pairs_in(pooled))
        judged = read_judgments(self.qrels, note, self.encoding, self.qrels_columns, self.grades or "", known)
        grades: _Grades = defaultdict(dict)
        for query, document, grade in RunEvaluator(judged, (), None, note).aligned_judgments(
            pooled, "the fused run"
        ):
            grades[query][document] = grade
        return dict(grades)

    def _splits(self, groups: dict[str, str], judged: list[str], note: Note) -> Iterator[_Split]:
        if self.train_topics is not None:
            yield self._named_split(self.train_topics, groups, judged, note)
            return
        assert self.folds is not None
        distinct = sorted({groups[query] for query in judged})
        if len(distinct) < min(self.folds, len(judged)):
            note(f"the runs give only {len(distinct)} different rankings, so {_MAY_LEAK}")
            groups = {query: query for query in groups}
            distinct = judged
        if repeats := len(judged) - len(distinct):
            note(f"{repeats} queries have the same results as another, and share its fold")
        by_group = dict(zip(distinct, assign_folds(distinct, self.folds, self.seed), strict=True))
        fold_of = {query: by_group[group] for query, group in groups.items() if group in by_group}
        for fold in range(self.folds):
            others = [query for query in judged if fold_of[query] != fold]
            yield others, [query for query in fold_of if fold_of[query] == fold]
        if unjudged := [query for query in groups if query not in fold_of]:
            note(f"{len(unjudged)} queries have no judgments, and are fused by a model of all judged ones")
            yield judged, unjudged

    def _named_split(self, path: Path, groups: dict[str, str], judged: list[str], note: Note) -> _Split:
        queries = list(groups)
        named = self._topic_ids(path, queries)
        found = set(matched_queries(named, set(queries), note).values())
        train_ids = sorted(found.intersection(judged))
        if not train_ids:
            raise InputError(f"--train-topics {path} names no query that is both judged and in the runs")
        rest = sorted(set(queries).difference(train_ids))
        if not rest:
            raise InputError(f"--train-topics {path} leaves no query to fuse; use --folds N to fuse them all")
        if unusable := len(named) - len(train_ids):
            note(f"{unusable} queries of {path} are not judged or in no run, so nothing is learned from them")
        note(f"the {len(train_ids)} queries that were learned from are left out of the fused run")
        fused_groups = {groups[query] for query in rest}
        unseen = [query for query in train_ids if groups[query] not in fused_groups]
        if not unseen:
            note(f"every query of {path} has the same results as a fused query, so {_MAY_LEAK}")
        elif repeats := len(train_ids) - len(unseen):
            note(f"{repeats} queries of {path} have the same results as a fused query, and are not used")
        return unseen or train_ids, rest

    def _topic_ids(self, path: Path, queries: list[str]) -> set[str]:
        """Read the ids of the training topics. Runs have no query text, so one id a line is enough."""
        lines = {line.strip() for _, line in numbered_lines(path, self.encoding)}
        if all(len(line.split()) == 1 for line in lines) and matched_queries(
            lines, queries, lambda text: None
        ):
            return lines
        from ...datasets.dataset import Dataset  # Its many readers are slow to import.

        dataset = Dataset(topics=str(path), topic_columns=self.topic_columns, encoding=self.encoding)
        return set(escaped(dataset.read_queries()["query_id"].combine_chunks()).to_pylist())


def _query_groups(runs: Sequence[pa.Table], queries: list[str]) -> dict[str, str]:
    """Name each query's group. Runs have no query text, so a repeated query is known by its results."""
    tops = top_documents(runs, _COMPARED_RESULTS)
    groups = linked_names(list(map(normalize_query, queries)), [tops[query] for query in queries])
    return dict(zip(queries, groups, strict=True))


def _examples(runs: Sequence[pa.Table], grades: _Grades) -> dict[str, Example]:
    examples = {}
    for query, lists in run_lists(runs, grades).items():
        own = grades[query]
        by_list = [np.array([own.get(id, 0) for id in results.ids], float) for results in lists]
        examples[query] = Example(textless_query(query), lists, by_list)
    return examples


def _results(examples: dict[str, Example]) -> Iterator[tuple[str, str]]:
    for query, example in examples.items():
        for results in example.lists:
            yield from ((query, id) for id in results.ids)
