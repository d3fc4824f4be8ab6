"""Which hits of several sources are copies of one document."""

from collections import defaultdict
from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

from ..connectors.urls import page_and_section


class Copy(NamedTuple):
    """A hit, with its source and its position in that source's list."""

    source: str
    position: int
    hit: dict[str, Any]

    @property
    def name(self) -> tuple[str, str]:
        """The source and the id."""
        return self.source, self.hit["id"]

    @property
    def fullness(self) -> tuple[int, int]:
        """How many of a title, a text and a link it has, and then how long its text is."""
        text = self.hit["text"] or self.hit["snippet"]
        return bool(self.hit["title"]) + bool(text) + bool(self.hit["url"]), len(text)


def documents(lists: Mapping[str, Sequence[dict[str, Any]]], shared_ids: bool) -> list[list[Copy]]:
    """The copies of each document. Two hits of one source are never copies of each other."""
    if not (shared_ids or any(hit["url"] for hits in lists.values() for hit in hits)):
        return [[Copy(source, *numbered)] for source, hits in lists.items() for numbered in enumerate(hits)]
    groups: dict[Hashable, list[Copy]] = defaultdict(list)
    for source, hits in lists.items():
        for position, hit in enumerate(hits):
            shared = hit["id"] if shared_ids else page_and_section(hit["url"])[0]
            groups[shared or (source, hit["id"])].append(Copy(source, position, hit))
    if shared_ids:
        return list(groups.values())
    return [document for group in groups.values() for document in _parts_of_page(group)]


def _parts_of_page(copies: list[Copy]) -> list[list[Copy]]:
    """Hits on one page are one document, unless they name different sections or a source has several."""
    if len(copies) == 1:
        return [copies]
    sections: dict[str, list[Copy]] = defaultdict(list)
    for copy in copies:
        sections[page_and_section(copy.hit["url"])[1]].append(copy)
    if len(sections.keys() - {""}) <= 1 and _one_from_each_source(copies):
        return [copies]
    parts: dict[tuple[str, str], list[Copy]] = defaultdict(list)
    for section, members in sections.items():
        alike = _one_from_each_source(members)
        for copy in members:
            parts[section, "" if alike else copy.hit["id"]].append(copy)
    return list(parts.values())


def _one_from_each_source(copies: list[Copy]) -> bool:
    return len({copy.source for copy in copies}) == len(copies)
