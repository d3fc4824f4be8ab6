"""Every setting of an experiment. Each field is a flag, with `-` for `_`."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal, get_type_hints

from ..evaluation.measure_names import MEASURES, checked_measures
from ..merging.base import MERGERS
from ..partitioning.base import PARTITIONERS
from ..retrieval.analysis import LANGUAGES
from ..sampling.base import ESTIMATORS, PROBES, SAMPLERS, STOPPING
from ..selection.base import SELECTORS
from ..selection.expansion import EXPANSIONS
from ..summaries.methods.base import SUMMARIZERS
from .errors import InputError, flag, unknown_name
from .method import Family, parse_value

ENGINES = ("inquery", "lm", "vsm", "bm25", "dense")
FAMILIES: dict[str, Family[Any]] = {
    "partition": PARTITIONERS,
    "sampler": SAMPLERS,
    "probes": PROBES,
    "stopping": STOPPING,
    "size_estimator": ESTIMATORS,
    "summary": SUMMARIZERS,
    "selector": SELECTORS,
    "expansion": EXPANSIONS,
    "merger": MERGERS,
}
SECTIONS = {
    "dataset": "The dataset",
    "federation": "The collections",
    "sample_size": "Sampling",
    "selector": "Selection",
    "depth": "Searching and merging",
    "folds": "Methods that learn",
    "seed": "The run",
}
"""The heading in --help of each group of fields, by the group's first field."""
_LISTS_OF_WORDS = (
    "engines",
    "measures",
)


def _flag(default: Any, help: str, least: int | None = None) -> Any:
    return field(default=default, metadata={"help": help, "least": least})


@dataclass(frozen=True)
class Settings:
    """The value of every flag. Methods are given by their labels."""

    dataset: str = _flag("", "demo (the default), a folder or archive with all three parts, or irds:ID")
    corpus: str = _flag("", "File or folder of documents, in place of the dataset's")
    topics: str = _flag("", "File of queries, in place of the dataset's")
    qrels: str = _flag("", "File of judgments, in place of the dataset's")
    columns: str = _flag("", "The corpus's columns if not recognised, as in 'id=key text=title+body'")
    topic_columns: str = _flag("", "The topics' columns if not recognised, as in 'id=n text=question'")
    qrels_columns: str = _flag("", "The judgments' columns if not recognised")
    topic_field: str = _flag("", "The part of a TREC or XML topic that is the query, such as desc")
    source_field: str = _flag("", "The field that --partition source groups by; unset, the file")
    encoding: str = _flag("", "Encoding of input files that are neither UTF-8 nor marked, such as cp1252")
    split: str = _flag("", "Which split of a dataset to use, such as dev; unset, test")
    grades: str = _flag("", "How to read relevance grades: as-is, reversed or binary; unset, detected")
    language: str = _flag("english", f"Stemmer and stop list: {', '.join(LANGUAGES)}")
    max_queries: int | None = _flag(None, "Use only the first N queries", 1)
    exclude_self: bool = _flag(False, "Leave out the result whose id is the query's id, as BEIR does")
    federation: str = _flag("", "A federation file: search its real engines, not a partitioned corpus")
    runs: str = _flag("", "A folder with a run file for each collection: recorded lists, not a corpus")
    descriptions: str = _flag("", "A table of each collection's name and text, for --selector descriptions")
    partition: str = _flag("kmeans", "kmeans, source, chunks, mirrors, map:file=PATH; see `fedmerge methods`")
    collections: int | None = _flag(None, "Number of collections; unset, 20, or fewer in a tiny corpus", 1)
    skew: Literal["none", "representative", "relevant", "nonrelevant"] = _flag(
        "none", "Join collections into two large ones: representative, relevant or nonrelevant"
    )
    engines: str = _flag("inquery lm vsm bm25", "Engines, given to the collections in turn; also dense")
    hide_scores: bool = _flag(False, "Engines return ranks without scores")
    snippet_words: int | None = _flag(None, "Words of text per result; unset, 30 if the merger needs text", 0)
    sample_size: int | None = _flag(None, "Documents sampled per collection; unset, a fifth, up to 300", 1)
    selection_sample_size: int | None = _flag(None, "Sample size for selection; unset, --sample-size", 1)
    allocation: Literal["equal", "proportional", "vocabulary", "growth"] = _flag(
        "equal", "Share out the samples: equal, proportional to size, by vocabulary, or by its growth"
    )
    sampler: str = _flag("qbs", "How documents are drawn; see `fedmerge methods`")
    max_probes: int | None = _flag(None, "Stop sampling a collection after this many probes", 1)
    probe_documents: int | None = _flag(None, "Results taken from each probe; unset, 4", 1)
    probes: str = _flag("random", "How sampling picks its probe words; see `fedmerge methods`")
    stopping: str = _flag("fixed", "When sampling stops short of --sample-size; see `fedmerge methods`")
    size_estimator: str = _flag("sample-resample", "How sizes are estimated; see `fedmerge methods`")
    representation: Literal["samples", "full"] = _flag(
        "samples", "Term statistics from samples, or full ones from the collections (cooperative)"
    )
    summary: str = _flag("plain", "How term statistics are pruned or smoothed; see `fedmerge methods`")
    csi_model: Literal["inquery", "lm", "bm25"] = _flag(
        "inquery", "Model of the sample index and the central baseline: inquery, lm or bm25"
    )
    selector: str = _flag("cori", "name, name:key=value,... or module:Class; see `fedmerge methods`")
    top_collections: int | None = _flag(None, "Collections asked per query; unset, a quarter, up to 10", 1)
    depth: int = _flag(1000, "Results asked of each collection", 1)
    expansion: str = _flag("none", "Words added to the query from the samples; see `fedmerge methods`")
    global_idf: bool = _flag(False, "Engines retrieve with all collections' statistics (cooperative)")
    merger: str = _flag("ssl", "name, name:key=value,... or module:Class; see `fedmerge methods`")
    embedder: str = _flag("", "A sentence-transformers model, an embeddings URL or module:function")
    words_only: bool = _flag(False, "Keep --embedder from the selector and merger; dense engines use it")
    reranker: str = _flag("", "A cross-encoder's name or folder, or module:function, to reorder the top few")
    rerank_depth: int = _flag(10, "Results that --reranker reorders", 1)
    near_duplicates: float = _flag(0.0, "Collapse results whose texts are this similar (0 to 1); 0 is off", 0)
    run_depth: int = _flag(1000, "Results kept per query in the merged and central runs", 1)
    folds: int | None = _flag(None, "Cross-validate in this many folds; unset, 5 without --train-topics", 2)
    train_topics: str = _flag("", "File of other queries to learn from, in place of --folds")
    train_qrels: str = _flag("", "Judgments of --train-topics, for methods that learn from judgments")
    seed: int = _flag(0, "Seed of the partition, the samples, the folds and random selection", 0)
    measures: str = _flag(" ".join(MEASURES), "Names of ir_measures or trec_eval, as in 'nDCG@20 RR R@100'")
    data_dir: str = _flag("data", "Folder that holds the artifacts")


FIELDS = {entry.name: entry for entry in fields(Settings)}
KINDS = get_type_hints(Settings)


def describe(name: str) -> str:
    """A setting's help, with its default."""
    default = FIELDS[name].default
    return str(FIELDS[name].metadata["help"]) + (f" (default: {default})" if default else "")


def checked_settings(values: Mapping[str, object]) -> Settings:
    """Settings in canonical form from text or Python values, or an InputError for one that is impossible."""
    settings = Settings(**{name: setting_value(name, value) for name, value in values.items()})
    engines = settings.engines.replace(",", " ").split()
    for engine in engines or [""]:
        if engine not in ENGINES:
            raise unknown_name("--engines value", engine, ENGINES)
    if settings.language not in LANGUAGES:
        raise unknown_name("--language", settings.language, LANGUAGES)
    if settings.near_duplicates > 1:
        raise InputError("--near-duplicates must be between 0 and 1")
    named = settings.dataset or settings.corpus or settings.federation or settings.runs
    return replace(settings, engines=" ".join(engines), dataset=settings.dataset if named else "demo")


def setting_value(name: str, given: object) -> Any:
    """One setting from text or a Python value. None stands for the default."""
    if name not in FIELDS:
        raise unknown_name("setting", name, FIELDS)
    if given is None:
        return FIELDS[name].default
    text = _as_text(name, given)
    if name == "measures":
        return " ".join(checked_measures(text))
    value = parse_value(text, KINDS[name], flag(name))
    least = FIELDS[name].metadata["least"]
    if None not in (value, least) and value < least:
        raise InputError(f"{flag(name)} must be at least {least}, not {text}")
    return value


def _as_text(name: str, given: object) -> str:
    if isinstance(given, os.PathLike):
        return os.fsdecode(given)
    if isinstance(given, Mapping) and name.endswith("columns"):
        return " ".join(f"{role}={column}" for role, column in given.items())
    if isinstance(given, list | tuple) and name in _LISTS_OF_WORDS:
        return " ".join(map(str, given))
    if is_several(given):
        raise InputError(f"{flag(name)} takes one value here, not {given!r}; to try several, use compare")
    return str(given)


def is_several(given: object) -> bool:
    """Whether a Python value is a list of values, or anything like one."""
    return (
        isinstance(given, Iterable) and not isinstance(given, str | bytes | Mapping) and not callable(given)
    )
