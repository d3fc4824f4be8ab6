"""Parquet, JSON, workbooks and delimited text, read as records of strings."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice, repeat
from pathlib import Path

import pyarrow as pa

from ...core.errors import InputError
from ..columns import Columns
from .binary import PARQUET, WORKBOOK, binary_form, check_growth, rereadable, seekable
from .excel import sheet_rows
from .json_rows import Rows, json_rows
from .text import LONGEST_LINE, LONGEST_NAME, head, lines, numbered_lines

Records = Iterator[tuple[int, dict[str, str]]]
"""Each record's line or row number, and its values by role."""
_Cells = Iterator[tuple[int, list[str]]]
_SEPARATORS = "\t,;|"
_TITLE_LINES = 12
_SAMPLE_LINES = 200
_SHARED = 0.8
"""The share of the lines that a separator must be in."""
_MOST_SPACED_NAMES = 6
_PARQUET_BATCH_ROWS = 100
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*(\{|"|\[\s*["\d]|\]\s*$))')
_WRAPPED = re.compile(r'\s*(```\w*\n|(?:(?:#|//).*\n\s*)+(?:\[\s*)?\{\s*")')
"""A Markdown fence, or comments above JSON. Either would hide the file's format."""
_SPANNING_CELL = re.compile(r'(?m)^"(?:[^"\n]|"")*\n(?:[^"]|"")*"$')
_TABBED_SPAN = re.compile(r'\t"(?:[^"\t\n]|"")*\n(?:[^"\t]|"")*"[\t\n]')
_SPAN = r'"(?:[^"\n]|"")*\n(?:[^"]|"")*"[,;|\n]'
_NUMBER = re.compile(r"-?\d+(\.\d+)?")
_NAMES = ("id", "url", "source", "query", "doc", "collection")
_UNREAD_FORMS = {
    "TIME": re.compile(r"\s*\*(TEXT|FIND)\s+\d+"),
    "LISA": re.compile(r"\s*Document +\d+ *\n(?s:.*?)\n\*{10}|\s*Query +\d+ *\n *\d+ +Relevant Refs"),
    "NPL": re.compile(r"\s*\d+ *\n(.+\n){1,100}? */ *(\n|$)"),
}


def read_table(path: Path, columns: Columns, encoding: str) -> Records | None:
    """The records of a file that names its columns; None if it does not."""
    form = binary_form(path)
    if form == PARQUET:
        return by_role(_parquet_rows(path), columns, f"{path}, row")
    if form == WORKBOOK:
        return _sheet_records(path, columns)
    start = head(path, encoding)
    if starts_as_json(start):
        return by_role(json_rows(path, columns, encoding), columns, f"{path}, line")
    if _WRAPPED.match(start):
        raise InputError(
            f"{path} starts with a Markdown fence or a comment, which hides its format; remove it"
        )
    above: list[str] = []
    first_lines = start.split("\n")[:_SAMPLE_LINES]
    for line in first_lines[:_TITLE_LINES]:
        for separator in (*_SEPARATORS, " "):
            if _is_header(line, separator, columns, above):
                if columns.is_list and not _heads_list(first_lines, len(above), separator, columns, path):
                    continue
                if columns.is_list and len(_cells(line, separator)) == 1:
                    return by_role(_single_column(path, encoding, len(above)), columns, f"{path}, line")
                _check_title([_cells(title, separator) for title in above], _cells(line, separator), path)
                rows = _delimited_rows(path, encoding, separator, len(above))
                return by_role(rows, columns, f"{path}, line")
        above.append(line)
    return None


def starts_as_json(start: str) -> bool:
    """Whether a file that starts with this text is JSON."""
    return bool(_JSON_START.match(start))


def is_parquet(path: Path) -> bool:
    """Whether the file's content is Parquet, compressed or not."""
    return binary_form(path) == PARQUET


def _is_header(line: str, separator: str, columns: Columns, above: list[str]) -> bool:
    """Whether a line names the columns, and is not a record whose text happens to hold such names."""
    names = _cells(line, separator)
    roles = columns.match(names)
    if not roles:
        return False
    used = {name for own in roles.values() for name in own}
    if names[0] not in used and _starts_record(line):
        return False
    if separator != "\t" and "\t" in line.strip() and not used.issuperset(names):
        return False
    if separator == " ":
        titled = any(map(str.strip, above))
        return len(names) <= _MOST_SPACED_NAMES and (names[0] in used or not titled)
    return True


def _heads_list(first_lines: list[str], at: int, separator: str, columns: Columns, path: Path) -> bool:
    """Whether a line of a list is its header, and not an entry such as `title` or `sql query`."""
    names = _cells(first_lines[at], separator)
    above = [line for line in first_lines[:at] if line.strip() and not line.startswith("sep=")]
    if len(names) == 1:
        is_query = names[0].lower() in ("query", "queries")
        if any(mark in names[0] for mark in _SEPARATORS):
            return False
        if above:
            is_set_apart = unquoted(first_lines[at - 1])[:1] in ("", "#")
            return is_query and is_named_as_table(path) and is_set_apart
        return is_query or is_named_as_table(path)
    below = [line for line in first_lines[at + 1 :] if line.strip()]
    if separator == " ":
        has_ids = all(map(_starts_record, below))
        return not above and has_ids and len(columns.match(names) or {}) == len(names)
    is_shared = sum(separator in line for line in below) >= len(below) * _SHARED
    return is_shared or (is_named_as_table(path) and not above)


def _single_column(path: Path, encoding: str, skipped: int) -> Rows:
    """The rows of a table with one column, in which a comma or a tab separates nothing."""
    if is_named_as_table(path) and _SPANNING_CELL.search(head(path, encoding)):
        rows = ((number, ",".join(row)) for number, row in _spanning_cells(path, encoding, ","))
    else:
        rows = ((number, unquoted(line)) for number, line in numbered_lines(path, encoding))
    cells = (row for row in rows if row[0] > skipped)
    _, name = next(cells)
    return ((number, {name: cell}) for number, cell in cells if cell != name and cell.strip(",;"))


def unquoted(line: str) -> str:
    """A line as one cell, without the quotes that a spreadsheet puts around it."""
    text = line.strip()
    return text[1:-1].replace('""', '"').strip() if re.fullmatch(r'"([^"]|"")*"', text) else text


def is_named_as_table(path: Path) -> bool:
    """Whether the file's extension is that of delimited text, compressed or not."""
    return any(suffix.lower() in (".csv", ".tsv") for suffix in path.suffixes)


def _starts_record(line: str) -> bool:
    """Whether the first word is an id: it has a digit, and is not a default column name such as `col1`."""
    return bool(re.match(r"(?i)\s*(?!col|field)[^\s,;|]*\d", line))


def _check_title(above: list[list[str]], names: list[str], path: Path) -> None:
    """Reject records above the header, as a sorted file has, because those lines are skipped."""
    for cells in above:
        if len(cells) == len(names) and all(cells) and re.fullmatch(r"(?!#)\S*\d\S*", cells[0]):
            raise InputError(
                f"{path}: the record {cells[0][:40]!r} is above the header; move the header to the first line"
            )


def _sheet_records(path: Path, columns: Columns) -> Records | None:
    rows = sheet_rows(path)
    above: list[list[str]] = []
    for _, names in islice(rows, _TITLE_LINES):
        if columns.match(names) and not (columns.is_list and above and _is_entry(names)):
            _check_title(above, names, path)
            named = (
                (number, dict(zip(names, chain(cells, repeat("")), strict=False))) for number, cells in rows
            )
            return by_role(named, columns, f"{path}, row")
        above.append(names)
    return None


def _is_entry(cells: list[str]) -> bool:
    """Whether a workbook's row below the first is an entry of a list, even if it is a column's name."""
    filled = [cell.lower() for cell in cells if cell]
    return len(filled) == 1 and filled[0] not in ("query", "queries")


def bare_rows(path: Path, encoding: str) -> _Cells:
    """The cells that are not empty, of a file with no header."""
    for number, cells in bare_cells(path, encoding):
        if max(map(len, cells)) > LONGEST_NAME:
            raise InputError(f"{path}, line {number}: a cell is longer than {LONGEST_NAME:,} characters")
        yield number, [cell for cell in cells if cell]


def bare_cells(path: Path, encoding: str) -> _Cells:
    """All cells of a file with no header, split at the separator that its lines share."""
    if binary_form(path) == WORKBOOK:
        yield from sheet_rows(path)
        return
    start = head(path, encoding)
    for name, sign in _UNREAD_FORMS.items():
        if sign.match(start):
            raise InputError(
                f"{path} is in the {name} collection's own format, which fedmerge cannot read; convert it "
                "to CSV or JSONL"
            )
    separator = bare_separator(path, encoding)
    if _spans_lines(start, separator):
        yield from _spanning_cells(path, encoding, separator)
        return
    for number, line in numbered_lines(path, encoding):
        cells = line.split() if separator == " " else _cells(line, separator)
        if any(cells) and not line.startswith(("# ", "sep=")):
            yield number, cells


def _spans_lines(start: str, separator: str) -> bool:
    """Whether a quoted cell spans lines, which shows that a CSV writer made the file."""
    if separator == "\t":
        return bool(_TABBED_SPAN.search(start))
    return separator != " " and bool(re.search(f"[{separator}]{_SPAN}", start))


def _spanning_cells(path: Path, encoding: str, separator: str) -> _Cells:
    csv.field_size_limit(LONGEST_LINE)
    reader = csv.reader(lines(path, encoding), delimiter=separator, strict=True)
    try:
        for row in reader:
            if any(cells := [cell.strip() for cell in row]):
                yield reader.line_num, cells
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: broken quoting ({error})") from None


def bare_separator(path: Path, encoding: str) -> str:
    """Detect the separator of a file with no header. A space stands for any white space."""
    text = head(path, encoding)
    for mark in _SEPARATORS:
        if mark in text.partition("\n")[0]:
            if _spans_lines(text, mark):
                return mark
            break
    start = text.split("\n")[:_SAMPLE_LINES]
    sample = [line for line in start[:-1] or start if line.strip() and not line.startswith(("# ", "sep="))]
    if not sample:
        return "\t"
    for mark in _SEPARATORS:
        shared = sum(mark in line for line in sample) > _SHARED * len(sample)
        if shared and (mark == "\t" or not _is_within_cells(mark, sample)):
            return mark
    tabbed = sum("\t" in line for line in sample) >= len(sample) / 2
    return "\t" if tabbed and all("\t" in line or len(line.split()) == 1 for line in sample) else " "


def _is_within_cells(mark: str, sample: list[str]) -> bool:
    """Whether spaces part the cells, and the mark belongs to ids like `sp|P1` or to a text."""
    rows = [line.split() for line in sample]
    if any(
        len(words) < 2 or '"' in words[0] or words[0][-1] == mark or words[1][0] == mark for words in rows
    ):
        return False
    if all(mark not in words[0] and _starts_record(words[0]) for words in rows):
        return True
    if len(rows) == 1 or len({len(words) for words in rows}) > 1:
        return False
    if len(rows[0]) == 2:
        return mark == "|" and len({words[0].partition(mark)[0] for words in rows}) == 1
    if any(word[-1] == mark for words in rows for word in words):
        return False
    return any(all(map(_NUMBER.fullmatch, column)) for column in zip(*rows, strict=True))


def _cells(line: str, separator: str) -> list[str]:
    if '"' in line and (separator != "\t" or _is_quoted(line)):
        csv.field_size_limit(LONGEST_LINE)
        return [
            cell.strip()
            for cell in next(csv.reader([line.strip()], delimiter=separator, skipinitialspace=True))
        ]
    return line.split() if separator == " " else [cell.strip() for cell in line.split(separator)]


def _is_quoted(line: str) -> bool:
    """Whether a tab-separated line has CSV quoting. Quotes that a CSV writer would not need are literal."""
    cells = line.rstrip("\n").split("\t")
    quoted = [cell for cell in cells if re.fullmatch(r'"([^"]|"")*"', cell)]
    return len(quoted) == len(cells) or any('"' in cell[1:-1] for cell in quoted)


def _delimited_rows(path: Path, encoding: str, separator: str, skipped: int) -> Rows:
    csv.field_size_limit(LONGEST_LINE)
    source = islice(lines(path, encoding), skipped, None)
    names = _cells(next(source), separator)
    spans = _spans_lines(head(path, encoding), separator)
    reader = csv.reader(source, delimiter=separator, strict=True, skipinitialspace=separator != "\t")
    rows: Iterator[tuple[int, list[str]]] = ((reader.line_num, cells) for cells in reader)
    if separator == " " or (separator == "\t" and not spans):
        rows = enumerate((_cells(line, separator) for line in source), 1)
    try:
        for number, cells in rows:
            if any(map(str.strip, cells)) and cells != names:
                if any(names[len(cells) :]) or any(map(str.strip, cells[len(names) :])):
                    where = f"{path}, line {number + skipped + 1}"
                    raise InputError(
                        f"{where}: the row has {len(cells)} cells, but the header has {len(names)}; "
                        "check its separators and quotes"
                    )
                yield number + skipped + 1, dict(zip(names, cells, strict=False))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num + skipped + 1}: broken quoting ({error})") from None


def _parquet_rows(path: Path) -> Rows:
    import pyarrow.parquet as pq

    size = 0
    number = 0
    try:
        with seekable(path) as file:
            packed = rereadable(path).stat().st_size
            for batch in pq.ParquetFile(file).iter_batches(_PARQUET_BATCH_ROWS):
                size += batch.nbytes
                check_growth(path, packed, size)
                yield from enumerate(batch.to_pylist(), number + 1)
                number += len(batch)
    except (pa.ArrowException, UnicodeError) as error:
        raise InputError(f"cannot read {path}: {error}") from error


def within_limits(records: Records, where: str, longest: int) -> Records:
    """Yield the records. Reject one whose title and text exceed `longest`, or whose id or URL is too long."""
    safe = min(longest, LONGEST_NAME)
    for number, record in records:
        if sum(map(len, record.values())) > safe:
            _check_lengths(record, f"{where} {number}", longest)
        yield number, record


def _check_names(record: dict[str, str], where: str) -> None:
    for role in _NAMES:
        if len(record.get(role, "")) > LONGEST_NAME:
            raise InputError(f"{where}: the {role} is longer than {LONGEST_NAME:,} characters")


def _check_lengths(record: dict[str, str], where: str, longest: int) -> None:
    _check_names(record, where)
    title = record.get("title", "")
    if len(title) + len(record.get("text", "")) > longest:
        what = "title with the text" if title else "text"
        raise InputError(f"{where}: the {what} is longer than {longest:,} characters")


def by_role(rows: Rows, columns: Columns, where: str) -> Records:
    """Convert rows keyed by column name to records keyed by role."""
    known: dict[tuple[str, ...], dict[str, list[str]] | None] = {}
    for number, row in rows:
        if (names := tuple(row)) not in known:
            known[names] = columns.match(names)
        if (roles := known[names]) is None:
            raise columns.missing(f"{where} {number}", names)
        record = {}
        for role, own in roles.items():
            joined = _text(row[own[0]]) if len(own) == 1 else "\n".join([_text(row[name]) for name in own])
            record[role] = joined.strip()
            if len(joined) > LONGEST_NAME and role in _NAMES:
                _check_names(record, f"{where} {number}")
        yield number, record


def _text(value: object) -> str:
    if isinstance(value, str):
        # JSON can spell half a surrogate pair, which is not text.
        return value if value.isascii() else value.encode(errors="replace").decode()
    if isinstance(value, list):
        return " ".join(map(_text, value))
    if isinstance(value, dict):
        return _text(list(value.values()))
    if isinstance(value, bytes):
        return value.decode(errors="replace")
    return "" if value is None else str(value).removesuffix(".0")
