"""One ranking from the real engines of a federation."""

import time
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, Self

from ..connectors.base import clean
from ..core.errors import (
    DocumentUnavailable,
    InputError,
    RerankerError,
    SearchFailed,
    SourceError,
    unknown_name,
)
from ..core.method import Need
from ..core.source import Document
from ..datasets.formats.text import LONGEST_QUERY
from ..learning.learner import Learner
from ..merging.base import MERGERS, Merger
from ..retrieval.analysis import Analyzer, Query
from ..retrieval.embeddings.sample_vectors import SampleEmbeddings
from ..retrieval.snippets import match_spans
from ..selection.base import SELECTORS, Selector
from ..selection.expansion import EXPANSIONS, added_words, expands
from ..selection.learned.calibrated import Calibrated
from ..selection.probing.prober import Prober
from ..summaries.summary import Summary
from .calibration.stored import InUse
from .embedding import QueryMeaning
from .fanout import Health, ask_all
from .gathering import Gathering
from .in_memory import open_federation
from .models import open_embedder, open_reranker
from .paging import Bookmarks, places_needed
from .presentation import Shown, hit_of, with_matches
from .ranking import Ranked, Ranker
from .reply import Hit, Reply
from .reranking import Reranking
from .samples.watcher import Sampled, WatchedSamples
from .search import Search
from .selection import (
    PROBING_SHARE,
    Choice,
    choose_described,
    choose_probed,
    choose_sources,
    described_sources,
    send_probes,
)

_MOST_RESULTS = 1000
_LAST_PLACE = 10_000
_ENCODING_SHARE = 0.9
"""Of the deadline; the rest is for ranking."""
_ENCODING_SHARE_BEFORE_RERANKING = 0.5
_FETCH_FROM_THE_INDEX = ("folder", "tantivy", "sqlite", "postgres")
"""The types that look an id up in just what they search. Another might follow it anywhere."""


class Broker:
    """Searches the sources of a federation as one. It is safe to share between threads.

    It takes up new samples by itself, within seconds.

    Args:
        federation: The path of a federation file, or the sources by name: each a function of a query and k,
            a `Source`, or a dict of a [[source]]'s keys. See docs/broker.md.
        selector: In place of the file's: a name such as "cori", or a Selector.
        merger: In place of the file's: a name such as "rrf:k=20", or a Merger.
        embedder: In place of the file's: a model, a URL or a function of texts; False for none.
        reranker: In place of the file's: a cross-encoder, or a function of a query and texts that gives
            their scores; False for none. See docs/vectors.md for both.
        **settings: Any other top-level key of the file, such as `deadline`. With neither a file nor
            `data_dir`, samples last as long as the broker.

    Raises:
        InputError: The file or a method cannot be used.

    Example:
        >>> from fedmerge import Broker
        >>> def notes(query, k):
        ...     return [{"id": "n1", "text": "The disk is full."}]
        >>> with Broker({"notes": notes}) as broker:  # Or Broker("federation.toml").
        ...     [(hit.source, hit.id) for hit in broker.search("disk full", k=5).hits]
        [('notes', 'n1')]
    """

    def __init__(
        self,
        federation: str | Path | Mapping[str, Any],
        *,
        selector: str | Selector | type[Selector] | None = None,
        merger: str | Merger | type[Merger] | None = None,
        embedder: object = None,
        reranker: object = None,
        **settings: Any,
    ) -> None:
        file, self._scratch = open_federation(federation, settings)
        self._file = replace(file, path=file.path.absolute())
        self._general = file.general
        self._names_selector = bool(selector) or "selector" in file.written
        self._names_merger = bool(merger) or "merger" in file.written
        self._analyzer = Analyzer(file.general["language"])
        self._selector = SELECTORS.make(selector or file.general["selector"])
        self._merger = MERGERS.make(merger or file.general["merger"])
        self._expansion = EXPANSIONS.make(file.general["expansion"])
        for method in (self._selector, self._expansion, self._merger):
            if method.mark:
                raise InputError(f"{method} is {method.mark} and cannot run on live sources")
        self._embedder = open_embedder(file, embedder)
        self._notes = []
        if self._embedder and not (self._selector.uses_embedder or self._merger.uses_embedder):
            self._embedder = None
            self._notes.append(f"selector {self._selector} and merger {self._merger} do not use the embedder")
        self._reranker = open_reranker(file, reranker)
        if _sends_probes(self._selector) and Need.DESCRIPTIONS in self._selector.needed():
            raise InputError(f"selector {self._selector}: a broker gives probes or descriptions, not both")
        self._described = described_sources(file, self._selector)
        self._sources = {name: file.open(name) for name in file.entries}
        self._health = {name: Health() for name in file.entries}
        weights = {name: entry.get("weight", 1) for name, entry in file.entries.items()}
        self._weights = {name: weight for name, weight in weights.items() if weight != 1}
        self._bookmarks = Bookmarks()
        self._shown = Shown()
        self._samples = WatchedSamples(file, self._embedder)
        if self._reranker:
            with suppress(RerankerError):  # Each search tries it again, and reports the fault.
                self._reranker.load()

    @property
    def sources(self) -> list[str]:
        """The sources' names, in the order of the file."""
        return list(self._sources)

    def search(self, query: str, k: int = 10, sources: Iterable[str] | None = None, offset: int = 0) -> Reply:
        """The best results, within the federation's deadline.

        Args:
            query: Plain text.
            k: How many results, from 1 to 1,000.
            sources: The names of the sources to ask, in place of the selector's choice.
            offset: How many results to pass over: the `next_offset` of the page before.

        Raises:
            InputError: An argument is out of range, or names no source.
            SearchFailed: No source answered.
        """
        _check_search(query, k, offset)
        names = None if sources is None else self._named(sources)
        analysed = self._analyzer.query(clean(query))
        depth = max(self._general["depth"], self._reranker.depth if self._reranker else 0)
        asked_depth = max(places_needed(offset, k), depth)
        gathering = Gathering(
            self._sources, self._health, analysed.text, asked_depth, self._general["deadline"]
        )
        sampled = self._samples.current
        meaning = self._meaning(sampled)
        summary = (
            replace(sampled.summary, meaning=meaning) if sampled.summary and meaning else sampled.summary
        )
        selector = sampled.calibrations.selector(self._selector, self._names_selector)
        merger = sampled.calibrations.merger(self._merger, self._names_merger)
        if names and _sends_probes(selector.method):  # The query must reach no other source.
            choice = Choice.of_user([name for name in self._sources if name in names])
        else:
            choice = self._choose(analysed, selector, summary, sampled.unsampled)
            choice = choice.only(names) if names else choice
        choice.notes += merger.notes
        if expands(self._expansion) and summary:
            gathering.expand = partial(added_words, self._expansion, analysed, summary)
        elif expands(self._expansion):
            choice.notes.append(f"until there are samples, no words are added; {self._file.how_to_sample}")
        ranker = self._ranker(summary, selector.method, merger)
        if ranker.merger is not merger.method:
            choice.notes.append(
                f"until there are samples, {ranker.merger} merges in place of {merger.method}"
            )
        reranking = Reranking(self._reranker, analysed.text, gathering) if self._reranker else None
        search = Search(analysed, choice, gathering, ranker, depth, reranking)
        start = self._bookmarks.at((query, names), offset)
        page, end, has_next = search.page(start, offset, k)
        failures = {name: gathering.failures[name] for name in gathering.asked if name in gathering.failures}
        if not gathering.answers:
            raise SearchFailed(failures)
        self._bookmarks.keep((query, names), end)
        model_notes = [note for step in (meaning, reranking) if step for note in step.notes]
        return Reply(
            query=analysed.text,
            hits=with_matches(
                [self._show(ranked, gathering) for ranked in page], analysed.text, self._analyzer
            ),
            partial=bool(failures) or any(results.partial for results in gathering.answers.values()),
            failures=failures,
            asked={name: choice.reason(name, gathering.added.get(name, "")) for name in gathering.asked},
            notes=choice.notes + sampled.all_notes + gathering.notes() + self._notes + model_notes,
            downloads=gathering.downloads,
            offset=offset,
            next_offset=offset + k if has_next and offset + 2 * k <= _LAST_PLACE else None,
            encodings=meaning.encodings if meaning else 0,
            reranked=reranking.count if reranking else 0,
            probes=choice.probed.probes,
            probe_results=choice.probed.results,
            probe_bytes=choice.probed.bytes,
            added=gathering.added,
        )

    async def asearch(
        self, query: str, k: int = 10, sources: Iterable[str] | None = None, offset: int = 0
    ) -> Reply:
        """`search`, without blocking the event loop."""
        import asyncio  # Slow to import, and loaded already if this runs.

        return await asyncio.to_thread(self.search, query, k, sources, offset)

    def fetch(self, source: str, id: str) -> Document:
        """The document of a hit. Behind HTTP or a callable, it must be a hit that this broker has shown.

        Raises:
            InputError: There is no such source.
            SourceError: The source failed; DocumentUnavailable if it has no such document.
        """
        opened = self._sources[self._known(source)]
        hit = self._shown.get(source, id)
        if not hit and opened.given["type"] not in _FETCH_FROM_THE_INDEX:
            raise DocumentUnavailable("no recent search returned this document; search again")
        call = (self._health[source], partial(opened.reread, id, hit))
        [outcome] = ask_all([call], time.monotonic() + opened.timeout, strict=False)
        if isinstance(outcome, SourceError):
            raise outcome
        return outcome

    def matches(self, query: str, text: str) -> list[tuple[int, int]]:
        """The start and end of each match of a query in any text, such as a fetched document's."""
        return match_spans(text, clean(query[:LONGEST_QUERY]), self._analyzer)

    def health(self) -> dict[str, dict[str, Any]]:
        """By source: whether it is `resting`, and the `cause` of its last failure, until it answers."""
        return {name: {"resting": each.resting, "cause": each.cause} for name, each in self._health.items()}

    def sample(
        self,
        refresh: str | Iterable[str] | bool = False,
        *,
        max_age: str | float | None = None,
        drop_old: bool = False,
        workers: int = 1,
        **options: Any,
    ) -> dict[str, dict[str, Any]]:
        """Sample the sources that need it, as `fedmerge sample` does. The next search uses the result.

        Args:
            refresh: The sources to sample anew, by name; True for all.
            max_age: In place of the file's: the age past which a sample is renewed, as "7d" or seconds.
            drop_old: Delete the sources' earlier samples, and all that was made from them.
            workers: How many sources to sample at once.
            **options: In place of the file's: sample_size, probes, stopping, size_estimator and seed.

        Returns:
            By source: whether a sample was `taken`, its `documents` and `notes`, how many artifacts were
            `dropped`, and the `error` if it failed. A source that fails keeps its earlier sample.
        """
        from .samples.sampling import SampleRequest, sample_sources  # Slow to import.

        request = SampleRequest(refresh, max_age, drop_old, workers, options)
        outcomes = {each.source: each.as_dict() for each in sample_sources(self._file, request)}
        self._samples.read(drop_old)
        return outcomes

    def calibrate(
        self,
        queries: str | Path | Iterable[str] | None = None,
        *,
        selector: str | Selector | type[Selector] | None = None,
        merger: str | Merger | type[Merger] | None = None,
        qrels: str | Path | None = None,
        progress: Callable[[int, int], None] | None = None,
    ) -> dict[str, Any]:
        """Send queries to every source and learn, as `fedmerge calibrate` does. The next search uses it.

        Args:
            queries: The path of a file of queries, or their texts. Unset, some are made from documents.
            selector: The selector to train. With neither this nor `merger`, the broker's own methods
                that learn are trained, or else `calibrated`.
            merger: The merger to train.
            qrels: The path of the queries' judgments, for a method that learns from them.
            progress: Called with the number of queries asked so far, and the number of all.

        Returns:
            The methods `trained`, the number of `queries`, and `notes`. For `calibrated`, `expected` has
            a row for each of several values of `promise`: its `recall`, and the share of sources `asked`.

        Raises:
            InputError: Nothing can be learned, or a source keeps failing. A later call goes on from there.
        """
        from .calibration.training import Calibrating, to_train, why_unused  # Slow to import.

        own: dict[str, Learner] = {"selector": self._selector, "merger": self._merger}
        methods = to_train(selector, merger, own)
        self._samples.read_if_changed()
        sampled = self._samples.current
        summary = sampled.summary
        if summary is None:
            raise InputError(f"calibration needs samples; {self._file.how_to_sample} first")
        if self._embedder and sampled.vectors is not None:
            summary = replace(
                summary, meaning=SampleEmbeddings(self._embedder.patient, sampled.vectors, strict=True)
            )
        merging = InUse(MERGERS.parse("adaptive") if self._merger.learns_from else self._merger)
        ranker = self._ranker(summary, Calibrated(), merging)
        run = Calibrating(self._file, self._sources, sampled.calibrations.state, summary, ranker, methods)
        run.notes += sampled.all_notes
        if sampled.unsampled:
            run.notes.append(f"not sampled yet, so always asked: {', '.join(sampled.unsampled)}")
        for role, is_named in (("selector", self._names_selector), ("merger", self._names_merger)):
            if role in methods:
                run.notes += why_unused(role, methods[role], own[role] if is_named else None)
        result = run.run(queries, qrels, progress)
        self._samples.read_if_changed()
        return result

    def close(self) -> None:
        """Release the sources' connections and files."""
        self._samples.close()
        for source in self._sources.values():
            source.close()
        if self._scratch:
            self._scratch.remove()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _known(self, name: str) -> str:
        if name not in self._sources:
            raise unknown_name("source", name, self._sources)
        return name

    def _named(self, sources: Iterable[str]) -> frozenset[str]:
        names = frozenset(map(self._known, [sources] if isinstance(sources, str) else sources))
        if not names:
            raise InputError(f"sources is empty; choose from: {', '.join(self._sources)}")
        return names

    def _choose(
        self, query: Query, selector: InUse[Selector], summary: Summary | None, unsampled: list[str]
    ) -> Choice:
        top = self._general["top_collections"]
        if _sends_probes(selector.method) and (summary or not selector.method.uses_summary):
            prober = self._prober(summary)
            if selector.method.uses_summary:
                prober.unranked |= dict.fromkeys(unsampled, "not sampled yet")
            return choose_probed(query, selector, top, summary, prober, self._weights)
        if self._described:
            return choose_described(query, self._selector, top, self._described, self._weights)
        choice = choose_sources(
            query, selector.method, top, summary, unsampled, self._weights, selector.model
        )
        if unsampled:
            names = ", ".join(unsampled)
            choice.notes.append(f"not sampled yet, so always asked: {names}; {self._file.how_to_sample}")
        choice.notes += selector.notes
        return choice

    def _prober(self, summary: Summary | None) -> Prober:
        until = time.monotonic() + PROBING_SHARE * self._general["deadline"]
        send = partial(send_probes, self._sources, self._health, until)
        return Prober(summary.collections if summary else self.sources, send, self._analyzer)

    def _meaning(self, sampled: Sampled) -> QueryMeaning | None:
        if self._embedder is None or sampled.vectors is None:
            return None
        share = _ENCODING_SHARE_BEFORE_RERANKING if self._reranker else _ENCODING_SHARE
        return QueryMeaning(self._embedder, sampled.vectors, self._general["deadline"], share)

    def _ranker(self, summary: Summary | None, selector: Selector, merger: InUse[Merger]) -> Ranker:
        lacks_samples = summary is None and merger.method.uses_summary
        method = MERGERS.parse("snippet-rrf") if lacks_samples else merger.method
        shared_ids = self._general["shared_ids"]
        language = self._analyzer.language
        return Ranker(
            method, summary, selector.score_floor, self._weights, shared_ids, merger.model, language
        )

    def _show(self, ranked: Ranked, gathering: Gathering) -> Hit:
        copy = ranked.fullest
        self._shown.add(copy)
        answer = gathering.answers[copy.source]
        return hit_of(self._sources[copy.source], answer, copy.position, ranked.score, copy.hit["original"])


def _sends_probes(selector: Selector) -> bool:
    return Need.PROBES in selector.needed()


def _check_search(query: str, k: int, offset: int) -> None:
    if not 0 < k <= _MOST_RESULTS or len(query) > LONGEST_QUERY:
        raise InputError(
            f"k must be from 1 to {_MOST_RESULTS}, and a query at most {LONGEST_QUERY:,} characters"
        )
    if not 0 <= offset <= _LAST_PLACE - k:
        raise InputError(f"offset must be 0 or more, and offset + k at most {_LAST_PLACE:,}")
