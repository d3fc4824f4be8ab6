"""One query, from the choice of sources to a full page."""

from functools import partial

from ..connectors.results import LiveResults
from ..retrieval.analysis import Query
from .gathering import Gathering
from .paging import Bookmark, places_needed, stretch_start, turn_to
from .ranking import Ranked, Ranker
from .reranking import Reranking
from .selection import Choice

_WIDENING = 2


class Search:
    """Merges what has arrived, asks further sources while that is too little, and merges again on news.

    So the sources that answer get their downloads while another still hangs.
    """

    def __init__(
        self,
        query: Query,
        choice: Choice,
        gathering: Gathering,
        ranker: Ranker,
        depth: int,
        reranking: Reranking | None,
    ) -> None:
        self._query = query
        self._gathering = gathering
        gathering.depths = choice.depths
        self._ranker = ranker
        self._reranking = reranking
        self._least_depth = depth
        self._scores = {name: why.score for name, why in (choice.sources | choice.reserve).items()}
        self._waves = [list(choice.sources)]
        self._likely = [name for name in choice.reserve if name not in choice.unlikely]
        self._unlikely = [name for name in choice.reserve if name in choice.unlikely]

    def page(self, bookmark: Bookmark, offset: int, k: int) -> tuple[list[Ranked], Bookmark, bool]:
        """The k documents after `offset`, the bookmark at their end, and whether more follow."""
        gathering = self._gathering
        wanted = places_needed(offset, k)
        gathering.ask(self._waves[0], strict=True)
        merged_at = None
        while True:
            gathering.wait()
            settled = not gathering.busy
            reserve = self._reserve()
            if reserve and gathering.in_time and not self._enough(len(self._waves), wanted):
                self._widen(reserve)
                if settled:
                    continue
            if merged_at != gathering.progress:
                merged_at = gathering.progress
                page, end = turn_to(partial(self._reranked, k), bookmark, offset, k)
            if not gathering.busy and merged_at == gathering.progress:
                return page, end, len(page) == k and self._any_beyond(end)

    def _reserve(self) -> list[str]:
        """The sources to ask next. Those without evidence are worth it only after a failure or no hit."""
        found = any(results.ids for results in self._gathering.answers.values())
        last_resort = self._gathering.failures or not found
        return self._likely or (self._unlikely if last_resort else [])

    def _widen(self, reserve: list[str]) -> None:
        count = max(len(self._waves[-1]), 1) * _WIDENING
        self._waves.append(reserve[:count])
        del reserve[:count]
        self._gathering.ask(self._waves[-1], strict=False)

    def _answers(self, waves: int) -> dict[str, LiveResults]:
        """Those of the first waves of sources, in the order of selection."""
        answers = self._gathering.answers
        return {name: answers[name] for wave in self._waves[:waves] for name in wave if name in answers}

    def _enough(self, waves: int, places: int) -> bool:
        answers = self._answers(waves)
        if any(len(results.ids) >= places for results in answers.values()):
            return True
        return len(self._ranker.documents(answers, places)) >= places

    def _reranked(self, k: int, places: int) -> list[Ranked]:
        """The reranker has no say in a stretch that begins below its depth."""
        ranking = self._rank(places)
        if self._reranking and stretch_start(k, places) < self._reranking.depth:
            return self._reranking.reorder(ranking)
        return ranking

    def _rank(self, places: int) -> list[Ranked]:
        """Merge the fewest waves that fill these places, so that every page settles them alike."""
        waves = 1
        while waves < len(self._waves) and not self._enough(waves, places):
            waves += 1
        depth = max(places, self._least_depth)
        return self._ranker.rank(
            self._query, self._answers(waves), self._scores, depth, self._gathering.download
        )

    def _any_beyond(self, bookmark: Bookmark) -> bool:
        answers = self._gathering.answers
        depth = max(len(results.ids) for results in answers.values())
        if depth > len(bookmark.names):  # The hits of one source are all different documents.
            return True
        found = self._ranker.documents(answers, depth)
        return any(bookmark.precedes(copies) for copies in found)
