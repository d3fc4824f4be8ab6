"""Finds and stores the sets of duplicate pages that the evaluation penalises."""

import re
from contextlib import suppress
from pathlib import Path

import pyarrow as pa

from ...core.errors import InputError
from ...datasets.formats.fedweb import read_duplicates
from ...evaluation.duplicates import NO_DUPLICATES, page_numbers
from ...store.artifact import Artifact
from ...store.draft import Draft
from ..context import Context
from .dataset import dataset_in

_NAMED = re.compile(r"(?i)(\w.*[\W_])?duplicates([\W_].*)?")


def duplicates_in_dataset(context: Context) -> Path | None:
    """Find the duplicates file in the dataset's folder or in one of its subfolders.

    A name is not enough: the file must also be in FedWeb's format and list a judged document.
    """
    folder = Path(context.settings.dataset)
    if context.settings.dataset in ("", "demo") or not folder.is_dir():
        return None
    candidates = [path for pattern in ("*", "[!.]*/*") for path in folder.glob(pattern + "[dD][uU][pP]*")]
    named = sorted(path for path in candidates if _NAMED.fullmatch(path.name) and path.is_file())
    found = [path for path in named if _lists_judged_duplicates(path, context)]
    if len(found) > 1:
        raise InputError(
            f"{found[0]} and {found[1]} both list duplicates; "
            f"name one with --duplicates, or give --duplicates {NO_DUPLICATES}"
        )
    return found[0] if found else None


def _lists_judged_duplicates(path: Path, context: Context) -> bool:
    with suppress(InputError):
        pages = read_duplicates(path, context.settings.encoding, lambda text: None)
        dataset = dataset_in(context.changed(duplicates=str(path)))
        return dataset.count_judged([id for ids in pages if len(ids) > 1 for id in ids]) > 0
    return False


def write_duplicates(draft: Draft, path: Path, encoding: str) -> None:
    """Write each listed id with the number of its page."""
    pages = page_numbers(read_duplicates(path, encoding, draft.notes.append))
    draft.write("duplicates", pa.table({"doc_id": list(pages), "page": list(pages.values())}))


def stored_pages(duplicates: Artifact) -> dict[str, int]:
    """The page of each id, as `write_duplicates` stored it."""
    table = duplicates.read("duplicates").to_pydict()
    return dict(zip(table["doc_id"], table["page"], strict=True))
