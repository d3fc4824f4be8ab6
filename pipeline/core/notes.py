"""What a source has to say about the search that is under way on this thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field


@dataclass
class Remarks:
    """`partial` says why the answer is incomplete; it is empty if the answer is whole."""

    notes: list[str] = field(default_factory=list)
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


def note(text: str) -> None:
    """Tell the user something once, such as a word that was dropped."""
    notes = _CURRENT.get(Remarks()).notes
    if text not in notes:
        notes.append(text)


def mark_partial(why: str) -> None:
    """Say that the engine searched only a part of its documents."""
    _CURRENT.get(Remarks()).partial = why
