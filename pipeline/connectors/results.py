"""From what an engine returned to clean, distinct hits."""

import math
import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..core.errors import SourceError
from ..core.notes import note
from ..core.source import Results, text_digest
from .urls import page_and_section

_COLUMNS = ("ids", "scores", "titles", "snippets", "urls", "identities", "digests", "hits")


@dataclass(frozen=True)
class LiveResults(Results):
    """Results with the `hits` behind them. `cut_short`: the engine gave as many as were asked for."""

    hits: Sequence[dict[str, Any]] = field(default=(), repr=False)
    cut_short: bool = False

    def first(self, depth: int) -> "LiveResults":
        """The answer, with all that has one entry for each hit cut to `depth`."""
        if len(self.ids) <= depth:
            return self
        values = vars(self)
        columns = {name: values[name][:depth] for name in _COLUMNS if values[name] is not None}
        return LiveResults(**values | columns)


class Digests(Sequence[str]):
    """The digests of texts, each worked out when it is read. Most are of unsampled hits, and never are."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._texts = texts

    def __len__(self) -> int:
        return len(self._texts)

    def __getitem__(self, at: Any) -> Any:
        return Digests(self._texts[at]) if isinstance(at, slice) else text_digest(self._texts[at])

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and list(self) == list(other)


def clean(value: object) -> str:
    """Any field as text that can be encoded."""
    if isinstance(value, str) and value.isascii():
        return value
    if isinstance(value, list):
        return " ".join(map(clean, value))
    return "" if value is None else str(value).encode(errors="replace").decode()


def distinct_hits(found: Sequence[object], as_text: Callable[[object], str] = clean) -> list[dict[str, Any]]:
    """The first hit under each id, cleaned. Those with no id are counted in a note, unless all lack one."""
    cleaned = [_cleaned(raw, as_text) for raw in found]
    usable = [hit for hit in cleaned if hit["id"]]
    if found and not usable:
        raise SourceError("a result has no id")
    if len(usable) < len(found):
        note(f"results left out for having no id: {len(found) - len(usable)}")
    distinct: dict[object, dict[str, Any]] = {}
    for hit in usable:
        known_by_url = hit["id"] == hit["url"] and page_and_section(hit["url"])[0]
        distinct.setdefault(page_and_section(hit["url"]) if known_by_url else hit["id"], hit)
    return list(distinct.values())


def identities(source: str, hits: Sequence[dict[str, Any]]) -> list[str]:
    """For each hit: its page if it stands for the whole of one, and else its source and id."""
    if not any(hit["url"] for hit in hits):
        return [f"{source}\n{hit['id']}" for hit in hits]
    places = [page_and_section(hit["url"]) for hit in hits]
    holders = Counter(page for page, _ in places)
    return [
        page if page and not section and holders[page] == 1 else f"{source}\n{hit['id']}"
        for hit, (page, section) in zip(hits, places, strict=True)
    ]


def usable_scores(hits: Sequence[dict[str, Any]]) -> Floats | None:
    """The engine's scores, if every hit has one and they follow the order."""
    try:
        scores = [float(hit["score"]) for hit in hits]
    except (TypeError, ValueError, OverflowError):
        return None
    in_order = all(map(math.isfinite, scores)) and scores == sorted(scores, reverse=True)
    return np.array(scores) if in_order else None


def _cleaned(raw: Any, as_text: Callable[[object], str]) -> dict[str, Any]:
    try:
        given = dict(raw)
    except (TypeError, ValueError):
        given = {}
    url = as_text(given.get("url", ""))
    return {
        "id": as_text(given.get("id", "")) or url,
        "url": url,
        "title": as_text(given.get("title", "")),
        "snippet": as_text(given.get("snippet", "")),
        "text": as_text(given.get("text", "")),
        "score": given.get("score"),
        "original": given.get("original"),
    }


_MOST_HITS = 2000
_MOST_CHARACTERS = 100_000_000


class RecentHits:
    """Hits by id, within a bound on their number and their text. It is safe to share between threads."""

    def __init__(self) -> None:
        self._hits: OrderedDict[str, dict[str, Any]] = OrderedDict()
        self._kept_until: dict[str, float] = {}
        self._characters = 0
        self._lock = threading.Lock()

    def get(self, id: str) -> dict[str, Any]:
        """The hit with this id; empty if there is none."""
        return self._hits.get(id, {})

    def add(self, hits: Sequence[dict[str, Any]], until: float) -> None:
        """Keep all these hits until a call after that monotonic time, or until later ones need the room."""
        now = time.monotonic()
        with self._lock:
            while self._hits and self._kept_until[next(iter(self._hits))] < now:
                self._forget_oldest()
            for hit in hits:
                id = hit["id"]
                if id in self._hits:
                    self._characters -= len(self._hits[id]["text"])
                    self._hits.move_to_end(id)
                self._hits[id] = hit
                self._kept_until[id] = until
                self._characters += len(hit["text"])
            while len(self._hits) > len(hits) and self._is_overfull():
                self._forget_oldest()

    def _is_overfull(self) -> bool:
        return len(self._hits) > _MOST_HITS or self._characters > _MOST_CHARACTERS

    def _forget_oldest(self) -> None:
        id, hit = self._hits.popitem(last=False)
        del self._kept_until[id]
        self._characters -= len(hit["text"])
