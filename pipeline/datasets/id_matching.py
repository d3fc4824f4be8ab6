"""Ids that two files spell differently."""

import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Collection, Sequence

from .formats.pairs import Note

FILE_ENDINGS = (".txt", ".md", ".html")
_PREFIXED = re.compile(r"[^\W\d]+[-.:]?(\d+)")


def matched_queries(ids: set[str], known: Collection[str], note: Note) -> dict[str, str]:
    """The known id for each of `ids` that has one: the same but for leading zeros, or else for a prefix."""
    found = _matched(ids, known, _unpadded)
    ignored = "leading zeros and the like"
    # Two prefixes, as in train-1 and test-1, tell queries apart; so one side must be plain numbers.
    if not found and (all(map(str.isdecimal, ids)) or all(map(str.isdecimal, known))):
        found = _one_to_one(_matched(ids, known, _unprefixed))
        ignored = "a prefix"
    _mention(found, f"query ids were matched by ignoring {ignored}", note)
    return found


def matched_by_position(ids: set[str], known: Sequence[str]) -> dict[str, str]:
    """For ids that are exactly 1 to n, the n known ids in their order; otherwise nothing."""
    by_position = {str(position): id for position, id in enumerate(known, 1)}
    if set(map(_unpadded, ids)) != set(by_position):
        return {}
    return {id: by_position[_unpadded(id)] for id in ids}


def matched_documents(ids: set[str], known: Collection[str], note: Note) -> dict[str, str]:
    """The known id for each of `ids` that has one: the same but for leading zeros or a file ending."""
    found = _one_to_one(_matched(ids, known, _bare))
    _mention(found, "document ids were matched without leading zeros or a file ending", note)
    return found


def _mention(found: dict[str, str], what: str, note: Note) -> None:
    if changed := [id for id, other in found.items() if id != other]:
        example = min(changed)
        note(f"{len(changed)} {what}, such as {example!r} with {found[example]!r}")


def _unpadded(id: str) -> str:
    """Without what a spreadsheet or a keyboard may add to a number: zeros, and digits of another width."""
    plain = id if id.isascii() else unicodedata.normalize("NFKC", id)
    whole, _, fraction = plain.partition(".")
    return (whole if fraction == "0" and whole.isdecimal() else plain).lstrip("0")


def _unprefixed(id: str) -> str:
    prefixed = _PREFIXED.fullmatch(id)
    return _unpadded(prefixed[1] if prefixed else id)


def _bare(id: str) -> str:
    return _unpadded(id.rpartition(".")[0] if id.endswith(FILE_ENDINGS) else id)


def _matched(ids: set[str], known: Collection[str], simplified: Callable[[str], str]) -> dict[str, str]:
    """Each id that is known, or that simplifies to the same as exactly one known id."""
    found = {id: id for id in ids if id in known}
    if len(found) < len(ids):
        alike: dict[str, list[str]] = {simplified(id): [] for id in ids - found.keys()}
        for id in known:
            alike.get(simplified(id), []).append(id)
        options = {id: alike[simplified(id)] for id in ids - found.keys()}
        found |= {id: own[0] for id, own in options.items() if len(own) == 1 and own[0] not in ids}
    return found


def _one_to_one(found: dict[str, str]) -> dict[str, str]:
    """Ids that a file keeps apart stay apart."""
    claims = Counter(found.values())
    return {id: other for id, other in found.items() if claims[other] == 1}
