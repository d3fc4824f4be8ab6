"""The papers' findings, each as a pair of experiments."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa

from ..core.errors import unknown_name
from ..core.files import replacing
from ..core.settings import Settings
from ..store.artifact import write_parquet
from .context import Context
from .outcome import Outcome, system_of
from .reports.findings import Finding, findings
from .reports.significance import compare
from .reports.tables import Rows, as_markdown

_ENGINES = "inquery lm vsm"
_RUN_DEPTH = 30
_ASK_ONE_IN = 10
_FEWEST_ASKED = 2
_MEASURE = "P@10"


@dataclass(frozen=True)
class Pair:
    """The two experiments that one finding compares."""

    paper: str
    finding: Finding
    system: Context
    baseline: Context


def shared_context(context: Context) -> Context:
    """The user's settings, with the papers' engines and no more depth than their measures read."""
    settings = context.settings
    engines = _ENGINES if settings.engines == Settings.engines else settings.engines
    return context.changed(engines=engines, run_depth=min(settings.run_depth, _RUN_DEPTH), measures=_MEASURE)


def pairs_of(papers: Sequence[str], ground: Context, planned: Settings) -> list[Pair]:
    """The papers' pairs. `planned` holds the defaults that the dataset gives to `ground`."""
    collections = planned.collections or 1
    tenth = max(round(collections / _ASK_ONE_IN), min(collections, _FEWEST_ASKED))
    asked = ground.settings.top_collections or tenth
    ground = ground.changed(sample_size=planned.sample_size, top_collections=asked)
    values = vars(ground.settings) | {name: choice.method for name, choice in ground.choices.items()}
    values["embedder"] = ground.embedder
    known = findings(planned.sample_size or 1, asked)
    pairs = []
    for paper in papers:
        if paper not in known:
            raise unknown_name("--papers value", paper, known)
        for finding in known[paper]:
            system = Context.of(**values | finding.shared | finding.system)
            baseline = Context.of(**values | finding.shared | finding.baseline)
            pairs.append(Pair(paper, finding, system, baseline))
    return pairs


def verdicts(pairs: Sequence[Pair], outcomes: Mapping[Context, Outcome]) -> Rows:
    """A row for each pair whose experiments both finished."""
    finished = [pair for pair in pairs if pair.system in outcomes and pair.baseline in outcomes]
    return [_verdict(pair, outcomes[pair.system], outcomes[pair.baseline]) for pair in finished]


def save_verdicts(rows: Rows, folder: Path) -> None:
    """Write findings.parquet and findings.md."""
    write_parquet(pa.Table.from_pylist(rows), folder / "findings.parquet")
    with replacing(folder / "findings.md") as stream:
        stream.write(as_markdown(rows).encode())


def _verdict(pair: Pair, system: Outcome, baseline: Outcome) -> dict[str, Any]:
    systems = [system_of("", [system]), system_of("", [baseline])]
    own, other = compare(systems, systems[1], _MEASURE, "t")
    return {
        "paper": pair.paper,
        "finding": pair.finding.claim,
        "expected": pair.finding.expected,
        "reported": pair.finding.reported,
        _MEASURE: own[_MEASURE],
        "baseline": other[_MEASURE],
        "change": own["change"],
        "p": own["p"],
        "downloads": own["downloads"],
        "baseline downloads": other["downloads"],
        "verdict": pair.finding.verdict(own["change"] or 0, own["p"]),
    }
