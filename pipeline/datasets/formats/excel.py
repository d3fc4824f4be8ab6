"""The rows of an Excel workbook."""

import warnings
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ...core.errors import InputError
from .binary import check_growth, seekable


def sheet_rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """Yield the numbered, non-empty rows of a workbook. Only one of its sheets may have content."""
    import openpyxl

    try:
        with seekable(path) as file:
            members = zipfile.ZipFile(file).infolist()
            packed = sum(member.compress_size for member in members)
            check_growth(path, packed, sum(member.file_size for member in members))
            with warnings.catch_warnings(action="ignore"):  # About styles, which are not read.
                book = openpyxl.load_workbook(file, read_only=True, data_only=True)
            filled = [sheet for sheet in book.worksheets if next(_rows(sheet), None)]
            if len(filled) > 1:
                names = ", ".join(sheet.title for sheet in filled)
                raise InputError(
                    f"{path} is a workbook of several sheets ({names}); save the sheet that you need as its "
                    "own file"
                )
            for sheet in filled:
                yield from _rows(sheet)
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, KeyError, ValueError, TypeError, SyntaxError) as error:
        raise InputError(f"cannot read the workbook {path}: {error}") from error


def _rows(sheet: Any) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the rows short.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = ["" if value is None else str(value).strip() for value in values]
        if any(cells):
            yield number, cells
