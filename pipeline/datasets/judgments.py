"""Reads relevance judgments, and matches their ids to those of the topics and the corpus."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from pathlib import Path

from ..core.errors import InputError, unknown_name
from .columns import JUDGMENTS, NO_IDS, KnownIds
from .formats.pairs import Note, check_ids, is_nested, is_number, named_records, nested_rows, plain_rows
from .formats.tables import Records

FILE_ENDINGS = (".txt", ".md", ".html")
_PREFIXED = re.compile(r"[^\W\d]+[-.:]?(\d+)")
Judgment = tuple[str, str, int]
GRADES = ("as-is", "reversed", "binary")
_AS_IS = "as-is"
_CRANFIELD_GRADES = {-1, 1, 2, 3, 4}
_HIGHEST_GRADE = 1000
_TRUTH_VALUES = {"true": 1.0, "false": 0.0}
_NTCIR_LEVEL = re.compile(r"[Ll](\d)")
_ITERATION = re.compile(rf"Q?[\d.]+|{_AS_IS}", re.IGNORECASE)
_Rows = list[tuple[int, list[str]]]


def matched_queries(ids: set[str], known: Collection[str], note: Note) -> dict[str, str]:
    """Map query ids to known ids, ignoring leading zeros or, if that matches none, a prefix."""
    found = _matched(ids, known, _unpadded)
    ignored = "leading zeros and other number formatting"
    # Two prefixes, as in train-1 and test-1, tell queries apart; so one side must be plain numbers.
    if not found and (all(map(str.isdecimal, ids)) or all(map(str.isdecimal, known))):
        found = _one_to_one(_matched(ids, known, _unprefixed))
        ignored = "a prefix"
    _note_changed_ids(found, f"query ids were matched by ignoring {ignored}", note)
    return found


def matched_by_position(ids: set[str], known: Sequence[str]) -> dict[str, str]:
    """If the ids are exactly 1 to n, map them to the n known ids in order. Otherwise map none."""
    by_position = {str(position): id for position, id in enumerate(known, 1)}
    if set(map(_unpadded, ids)) != set(by_position):
        return {}
    return {id: by_position[_unpadded(id)] for id in ids}


def matched_documents(ids: set[str], known: Collection[str], note: Note) -> dict[str, str]:
    """Map document ids to known ids, ignoring leading zeros and file extensions."""
    found = _one_to_one(_matched(ids, known, _bare))
    _note_changed_ids(found, "document ids were matched without leading zeros or a file ending", note)
    return found


def _note_changed_ids(found: dict[str, str], what: str, note: Note) -> None:
    if changed := [id for id, other in found.items() if id != other]:
        example = min(changed)
        note(f"{len(changed)} {what}, such as {example!r} with {found[example]!r}")


def _unpadded(id: str) -> str:
    """Remove leading zeros and a spreadsheet's trailing `.0`, and convert full-width digits to ASCII."""
    plain = id if id.isascii() else unicodedata.normalize("NFKC", id)
    whole, _, fraction = plain.partition(".")
    return (whole if fraction == "0" and whole.isdecimal() else plain).lstrip("0")


def _unprefixed(id: str) -> str:
    prefixed = _PREFIXED.fullmatch(id)
    return _unpadded(prefixed[1] if prefixed else id)


def _bare(id: str) -> str:
    return _unpadded(id.rpartition(".")[0] if id.endswith(FILE_ENDINGS) else id)


def _matched(ids: set[str], known: Collection[str], simplified: Callable[[str], str]) -> dict[str, str]:
    """Map each id to itself if it is known, or else to the only known id with the same simplified form."""
    found = {id: id for id in ids if id in known}
    if len(found) < len(ids):
        alike: dict[str, list[str]] = {simplified(id): [] for id in ids - found.keys()}
        for id in known:
            alike.get(simplified(id), []).append(id)
        options = {id: alike[simplified(id)] for id in ids - found.keys()}
        found |= {id: own[0] for id, own in options.items() if len(own) == 1 and own[0] not in ids}
    return found


def _one_to_one(found: dict[str, str]) -> dict[str, str]:
    """Drop the matches that would map two different ids to the same one."""
    claims = Counter(found.values())
    return {id: other for id, other in found.items() if claims[other] == 1}


def read_judgments(
    path: Path, note: Note, encoding: str = "", columns: str = "", grades: str = "", known: KnownIds = NO_IDS
) -> list[Judgment]:
    """Read (query, document, grade) rows in order.

    `columns` and `grades` are --qrels-columns and --grades.
    """
    if is_nested(path, encoding):
        judged = _checked(nested_rows(path, encoding, known, note))
    elif (table := named_records(path, JUDGMENTS.naming(columns), encoding, _fit, known, note)) is not None:
        judged = _checked(_from_table(table, path, note))
    else:
        rows = _even_rows(path, encoding, note)
        if columns:
            note(f"{path.name} has no header with the names in --qrels-columns, so it is read by position")
        judged = _checked(_from_rows(rows, path, note))
        grades = grades or _detected_grades(judged, rows, note)
    if not judged:
        raise InputError(f"{path} holds no judgments")
    return regraded(judged, grades)


def iteration_column(grades: Iterable[int]) -> str:
    """The value for the unused second column of a qrels file.

    It marks grades that look like Cranfield's, so that they are not reversed when the file is read.
    """
    return _AS_IS if set(grades) == _CRANFIELD_GRADES else "0"


def aligned(
    judged: list[Judgment], query_ids: Sequence[str], doc_ids: Collection[str] | None, note: Note
) -> list[Judgment]:
    """The judgments of known queries, without repeats, under the ids that the topics and the corpus use."""
    queries = aligned_queries(judged, query_ids, note)
    cited = {document for _, document, _ in judged}
    documents = matched_documents(cited, cited if doc_ids is None else doc_ids, note)
    if absent := cited - documents.keys():
        note(f"{len(absent)} judged documents are not in the corpus, such as {min(absent)!r}")
    kept = renamed(judged, queries, documents, note)
    if not any(grade > 0 and query in queries and document in documents for query, document, grade in judged):
        return []
    return kept


def aligned_queries(judged: list[Judgment], query_ids: Sequence[str], note: Note) -> dict[str, str]:
    """The topic's id for each judged query that has one."""
    named = {query for query, _, _ in judged}
    remarks: list[str] = []
    queries = matched_queries(named, set(query_ids), remarks.append)
    if len(queries) < len(named) and (by_position := matched_by_position(named, query_ids)):
        queries = by_position
        remarks = [
            "the judgments number the queries from 1 and not by their ids, so they were matched by position"
        ]
    if unknown := len(named) - len(queries):
        remarks.append(f"{unknown} judged queries are not among the topics and are left out")
    if unjudged := len(query_ids) - len(set(queries.values())):
        remarks.append(f"{unjudged} topics have no judgments and are left out of the means")
    for remark in remarks:
        note(remark)
    return queries


def renamed(
    judged: list[Judgment], queries: dict[str, str], documents: dict[str, str], note: Note
) -> list[Judgment]:
    """The judgments of these queries, without repeats, under their matched ids."""
    own = [
        (queries[query], documents.get(doc, doc), grade) for query, doc, grade in judged if query in queries
    ]
    kept = {(query, document): grade for query, document, grade in own}
    if repeats := len(own) - len(kept):
        note(f"{repeats} judgments repeat; the last of each counts")
    return [(query, document, grade) for (query, document), grade in kept.items()]


def _checked(entries: Iterable[tuple[str, str, str, str]]) -> list[Judgment]:
    judged = []
    for where, query, document, text in entries:
        check_ids(query, document, where)
        grade = _grade(text)
        if grade is None:
            raise InputError(f"{where}: the grade {text[:40]!r} is not a whole number up to 1,000")
        judged.append((query, document, grade))
    return judged


def _from_table(table: Records, path: Path, note: Note) -> Iterator[tuple[str, str, str, str]]:
    ungraded = False
    for number, record in table:
        ungraded |= "relevance" not in record
        yield f"{path}, line {number}", record["query"], record["doc"], record.get("relevance", "1")
    if ungraded:
        note(f"{path.name} has no column of grades, so every pair counts as relevant")


def _even_rows(path: Path, encoding: str, note: Note) -> _Rows:
    rows: _Rows = []
    for number, cells in plain_rows(path, encoding, _fit, note):
        known_form = 2 <= len(cells) <= 4 or _is_prel(cells)
        if not known_form or (rows and len(cells) != len(rows[0][1])):
            hint = "; this looks like a run" if len(cells) == 6 and cells[1] == "Q0" else ""
            raise InputError(
                f"{path}, line {number}: expected 'query 0 document grade' or 'query document grade'{hint}"
            )
        rows.append((number, cells))
    return rows


def _from_rows(rows: _Rows, path: Path, note: Note) -> Iterator[tuple[str, str, str, str]]:
    width = len(rows[0][1]) if rows else 0
    ungraded = width == 2 or (width == 4 and not any("".join(cells[2:]).strip("0.") for _, cells in rows))
    if ungraded:
        note(f"{path.name} lists pairs without grades, so every pair counts as relevant")
    if width == 5:
        note(f"{path.name} is read as TREC's prels; the measures make no use of its sampling probabilities")
    document = 2 if width == 4 and not ungraded else 1
    for number, cells in rows:
        yield f"{path}, line {number}", cells[0], cells[document], "1" if ungraded else cells[document + 1]


def _fit(cells: list[str]) -> float:
    """Score how well the cells fit a row of judgments.

    Layouts with more columns score higher, so a bar or a comma in an id is not taken for the separator.
    """
    graded = _is_prel(cells) or (len(cells) in (3, 4) and _grade(cells[-1]) is not None)
    if not graded:
        return 0.1 if len(cells) == 2 and " " in cells[0] else 0.3 * (len(cells) == 2)
    if " " in cells[0] or cells[1].startswith(("0 ", "Q0 ")):  # Perhaps tabs and spaces mixed.
        return 0.7
    return 0.5 if len(cells) == 4 and not _ITERATION.fullmatch(cells[1]) else 1


def _is_prel(cells: list[str]) -> bool:
    """Whether a row is in TREC's prels format: query, document, grade, sampling method and probability."""
    if len(cells) != 5 or cells[1] in ("0", "Q0") or _grade(cells[2]) is None:
        return False
    return cells[3].isdecimal() and is_number(cells[4]) and 0 <= float(cells[4]) <= 1


def _grade(text: str) -> int | None:
    if is_number(text):
        value = float(text)
    elif level := _NTCIR_LEVEL.fullmatch(text):
        value = float(level[1])
    elif text.lower() in _TRUTH_VALUES:
        value = _TRUTH_VALUES[text.lower()]
    else:
        return None
    return int(value) if value.is_integer() and abs(value) <= _HIGHEST_GRADE else None


def _detected_grades(judged: list[Judgment], rows: _Rows, note: Note) -> str:
    """Detect whether to reverse the grades.

    In Cranfield's original file 1 is the best and 4 the worst, but exported copies are reversed already.
    """
    counts = Counter(grade for _, _, grade in judged)
    if counts.keys() != _CRANFIELD_GRADES or rows[0][1][1] == _AS_IS:
        return _AS_IS
    seen = "grades run from 1 to 4 with -1 and no 0"
    # An unmarked export has four columns, the topics' padded ids, and fewer of the best grade than the worst.
    padded = any(query.startswith("0") for query, _, _ in judged)
    if len(rows[0][1]) == 4 and (padded or counts[4] < counts[1]):
        note(
            f"{seen} in a file that looks like fedmerge's export, so 4 is taken as the best; use "
            "--grades reversed if 1 is the best"
        )
        return _AS_IS
    note(f"{seen}, so 1 is taken as the best; use --grades as-is if 4 is the best")
    return "reversed"


def regraded(judged: list[Judgment], grades: str) -> list[Judgment]:
    """Convert the grades as --grades says."""
    if grades not in ("", *GRADES):
        raise unknown_name("--grades", grades, GRADES)
    if grades in ("", _AS_IS):
        return judged
    seen = {grade for _, _, grade in judged}
    changed = {grade: 1 if grades == "binary" else max(seen) + 1 - grade for grade in seen if grade > 0}
    return [(query, document, changed.get(grade, grade)) for query, document, grade in judged]
