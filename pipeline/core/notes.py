"""What a source has to say about the search that is under way on this thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """`partial` says why the answer is incomplete; it is empty if the answer is whole.

    `for_operator` has those of the notes that are about the source's set-up, and not about the query.
    """

    notes: list[str] = field(default_factory=list)
    for_operator: set[str] = field(default_factory=set)
    partial: str = ""


_CURRENT: ContextVar[Remarks] = ContextVar("remarks")


@contextmanager
def collecting() -> Iterator[Remarks]:
    """Gather the remarks that are made inside the block."""
    remarks = Remarks()
    token = _CURRENT.set(remarks)
    try:
        yield remarks
    finally:
        _CURRENT.reset(token)


def note(text: str, *, for_operator: bool = False) -> None:
    """Tell the user something once, such as a word that was dropped, or else the operator."""
    remarks = _CURRENT.get(Remarks())
    if text not in remarks.notes:
        remarks.notes.append(text)
    if for_operator:
        remarks.for_operator.add(text)


def mark_partial(why: str) -> None:
    """Say that the engine searched only a part of its documents."""
    _CURRENT.get(Remarks()).partial = why
