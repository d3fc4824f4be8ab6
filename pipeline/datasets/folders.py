"""Classifies a folder's files as documents, topics or judgments, and by split and shard."""

import re
from collections.abc import Collection
from contextlib import suppress
from itertools import islice
from pathlib import Path

from ..core.errors import InputError
from .columns import DOCUMENTS, JUDGMENTS, Columns
from .formats.tables import bare_rows, read_table
from .formats.text import markup_form
from .listing import Files

DEFAULT_SPLIT = "test"
_SPLITS = ("test", "dev", "validation", "valid", "val", "train", "eval")
_SHARD = re.compile(r"-\d{5}-of-(\d{5})(-[0-9a-f]+)?")
_PROSE = (".txt", ".text", ".md", ".rst", ".html", ".htm")
_README = re.compile(
    r"""(?ix)
    ( (.+\.)? read[ _-]?me (?-i: [_-]?[A-Z]{2,3} | [._-][a-z]{2} )?  # Also cran.readme and README-RS.
    | licen[cs]e ( [._-] (mit|apache|bsd|[al]?gpl|cc) [\w.-]* )?
    ) ( \.(txt|text|md|markdown|rst|html?|pdf|1st) )? ( \.gz )?
    | .+\.dtd"""
)
_COMPRESSION_ENDING = re.compile(r"(?i)\.(gz|bz2|xz|zst|z)$")
_NAMED = {
    "corpus": re.compile(r"(?i)corpus|collection|passages|(?<![a-z])doc(s|uments?)?(?![a-z])"),
    "topics": re.compile(r"(?i)quer|topic|qry|question|\.que$"),
    "qrels": re.compile(r"(?i)qrel|judg|rel(\.\w+)?$"),
}
_RECORD_FORMS = ("trec documents", "smart", "json", "warc")
_TABLE_ENDINGS = (".csv", ".tsv", ".jsonl", ".ndjson", ".parquet", ".warc", ".wet")
_RANKED = Columns("", {"rank": "rank"}, ("rank",))
_LABELLED = Columns("", {"grade": JUDGMENTS.usual["relevance"].removesuffix(" score")}, ("grade",))
_FIRST_RANKS = ["1", "2", "3", "4", "5", "6"]
_ROWS_SEEN = 20


def split_of(name: str) -> str:
    """The standard split in a path, or "". The file's name takes precedence over its folder's."""
    return next((word for word in reversed(_words(name)) if word in _SPLITS), "")


def of_split(files: Files, split: str) -> Files:
    """The files whose names contain the split.

    MS MARCO's `dev.small` counts as `dev` only if no other file does.
    """
    wanted = _spaced(split)
    fitting = {name: path for name, path in files.items() if wanted in _spaced(name)}
    return {name: path for name, path in fitting.items() if f"{wanted}small " not in _spaced(name)} or fitting


def is_shard(name: str) -> bool:
    """Whether the name is like `test-00000-of-00002.parquet`."""
    return bool(_SHARD.search(name))


def shard_groups(files: Files) -> list[Files]:
    """Group the shards of each table. Every other file is a group of its own."""
    grouped: dict[str, Files] = {}
    for name, path in files.items():
        grouped.setdefault(_SHARD.sub("", name), {})[name] = path
    return list(grouped.values())


def missing_shards(names: Collection[str]) -> int:
    """The number of shards that the names announce but that are missing."""
    shards = [(_SHARD.sub("", name), int(match[1])) for name in names if (match := _SHARD.search(name))]
    return max(sum(dict(shards).values()) - len(shards), 0)


def series(name: str) -> str:
    """The name without its numbers and extensions, which all numbered files of one series share."""
    folder, _, base = name.rpartition("/")
    return re.sub(r"\d+", "", f"{folder}/{base.partition('.')[0]}")


def _spaced(name: str) -> str:
    return f" {' '.join(_words(name))} "


def _words(name: str) -> list[str]:
    # MS MARCO writes `docdev` and `doctrain`.
    return [re.sub(r"^doc(?=dev|train)", "", word) for word in re.split(r"[\W_]+", name.lower())]


def visible_files(root: Path) -> dict[str, Path]:
    """The files under a folder that are not hidden, by their names within it."""
    names = sorted(path.relative_to(root) for path in root.rglob("*") if path.is_file())
    return {name.as_posix(): root / name for name in names if not any(part[0] == "." for part in name.parts)}


def holds_records(path: Path, encoding: str) -> bool:
    """Whether a file of a corpus folder holds many documents, not one."""
    if _form(path, encoding) in _RECORD_FORMS or _ending(path.name) in _TABLE_ENDINGS:
        return path.suffix.lower() not in _PROSE or bool(_form(path, encoding))
    return path.suffix.lower() not in _PROSE and _has_columns(path, DOCUMENTS, encoding)


def corpus_files(files: dict[str, Path], encoding: str) -> dict[str, Path]:
    """Choose the files of records or the files of prose, whichever are larger in total."""
    many = {name: path for name, path in files.items() if holds_records(path, encoding)}
    prose = {
        name: path
        for name, path in files.items()
        if name not in many and is_prose(name) and not is_readme(name)
    }
    return max(many, prose, key=size_of)


def size_of(files: dict[str, Path]) -> int:
    """The total size of the files in bytes."""
    return sum(path.stat().st_size for path in files.values())


def is_prose(name: str) -> bool:
    """Whether the extension, ignoring compression, is that of a file with a single document."""
    return _ending(name) in ("", *_PROSE)


def is_readme(name: str) -> bool:
    """Whether the file's whole name is that of a readme, a licence or a DTD."""
    return bool(_README.fullmatch(name.rpartition("/")[2]))


def is_named(part: str, name: str) -> bool:
    """Whether the name is a usual one for `corpus`, `topics` or `qrels`."""
    return bool(_NAMED[part].search(name))


def sort_files(root: Path, encoding: str) -> dict[str, dict[str, Path]]:
    """The candidates for each part among a folder's files."""
    return sorted_by_part(visible_files(root), encoding)


def sorted_by_part(
    files: dict[str, Path], encoding: str, seek_topics: bool = True
) -> dict[str, dict[str, Path]]:
    """Classify files by their content.

    Where documents and topics have the same format, the file's name decides, or else its size.
    """
    found: dict[str, dict[str, Path]] = {"corpus": {}, "topics": {}, "qrels": {}}
    for name, path in files.items():
        if not is_readme(name) and (role := _role(name, path, encoding)):
            found[role][name] = path
    found["corpus"] = corpus_files(found["corpus"], encoding)
    if not found["topics"] and seek_topics:
        for name in _topics_among(found["corpus"], encoding):
            found["topics"][name] = found["corpus"].pop(name)
    return found


def _topics_among(corpus: dict[str, Path], encoding: str) -> list[str]:
    named = [name for name in corpus if is_named("topics", name) and not is_named("corpus", name)]
    named = [name for name in named if holds_records(corpus[name], encoding)]
    if named or len(corpus) != 2 or len(set(map(series, corpus))) == 1:
        return named if len(named) < len(corpus) else []
    smaller = min(corpus, key=lambda name: corpus[name].stat().st_size)
    return [] if _form(corpus[smaller], encoding) == "trec documents" else [smaller]


def _role(name: str, path: Path, encoding: str) -> str:
    """The part that a file could be, or "" for a run file."""
    form = _form(path, encoding)
    if form in ("trec topics", "trec documents"):
        return "topics" if form == "trec topics" else "corpus"
    beside = "/" not in name or is_named("topics", name.partition("/")[0])
    named_topics = beside and is_named("topics", name)
    if form != "smart" and _is_judgments(name, path, encoding, named_topics):
        return "" if not is_named("qrels", name) and _is_run(path, encoding) else "qrels"
    return "topics" if named_topics else "corpus"


def _is_judgments(name: str, path: Path, encoding: str, named_topics: bool) -> bool:
    if _has_columns(path, JUDGMENTS, encoding):
        documents = is_named("corpus", name) and not is_named("qrels", name)
        return not (documents and _has_columns(path, DOCUMENTS, encoding))
    if "qrel" in name.lower():
        return True
    named = is_named("qrels", name)
    if not named and ("/" in name or named_topics):
        return False
    rows = _first_rows(path, encoding)
    graded = sum(2 <= len(row) <= 4 and bool(re.fullmatch(r"-?[\d.]+", row[-1])) for row in rows)
    pairs = named and "/" not in name and len(rows) > 1 and all(len(row) == 2 for row in rows)
    return graded > 0.8 * len(rows) or pairs


def _is_run(path: Path, encoding: str) -> bool:
    """Whether apparent judgments are really a run: they have a rank column, or count 1, 2, 3 and so on."""
    if _has_columns(path, _RANKED, encoding):
        return not _has_columns(path, _LABELLED, encoding)
    last = [row[-1] for row in _first_rows(path, encoding) if len(row) > 2]
    return last[: len(_FIRST_RANKS)] == _FIRST_RANKS


def _first_rows(path: Path, encoding: str) -> list[list[str]]:
    with suppress(InputError):
        return [" ".join(cells).split() for _, cells in islice(bare_rows(path, encoding), _ROWS_SEEN)]
    return []


def _ending(name: str) -> str:
    return Path(_COMPRESSION_ENDING.sub("", name)).suffix.lower()


def _form(path: Path, encoding: str) -> str:
    with suppress(InputError):  # A stray picture must not stop the sorting.
        return markup_form(path, encoding)
    return ""


def _has_columns(path: Path, columns: Columns, encoding: str) -> bool:
    with suppress(InputError):  # The error is reported when the whole file is read.
        table = read_table(path, columns, encoding)
        return table is not None and next(table, None) is not None
    return False
