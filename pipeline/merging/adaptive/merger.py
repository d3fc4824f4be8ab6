"""Merging from short lists and a few well-chosen downloads. The steps are those of docs/adaptive.md."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import accumulate, pairwise
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ...core.arrays import Floats, Ints, top
from ...core.method import Need
from ...retrieval.term_positions import Reading
from ..base import Merger, MergeRequest, ResultList
from .embeddings import MeaningScores
from .many_lists import ManyListsModel, leads_over_peers
from .model import MEAN_WEIGHTS as MEAN_WEIGHTS
from .model import Evidence, covariance, evidence, posterior, prior_mean
from .rescoring import EstimatedCorpus, Scorer, csi_scorer, read_texts, word_order_bonus
from .source_ranks import (
    Agreement,
    count_phrases,
    credit_unread,
    in_own_order,
    place_wordless,
    quoted_phrases,
)

_USUAL_DOWNLOADS = 20
_MODELLED_RESULTS = 300
_FEW_LISTS = 10
_MODELLED_OF_MANY_LISTS = 1000
_FEWEST_MODELLED_PER_LIST = 10
_HOPED_DEVIATIONS = 1
_HOPED_DEVIATIONS_OF_MANY_LISTS = 2
_SETTLED_DEVIATIONS = 1.5
_READ_PER_PLACE = 2
_NO_MATCH = 1e-6
_DROP_PER_DEEP_RANK = 0.001
_DROP_PER_DEEP_LOG_RANK = 0.1

_Posterior = Callable[[Floats], tuple[Floats, Floats]]
"""From the scores seen, NaN for the others, to the mean and deviation of all."""


class _Download(NamedTuple):
    text: str
    reading: Reading


class Adaptive(Merger):
    """Estimate every result's CSI score, and download those most likely to belong in the top.

    `downloads` is a hard budget for a query, spent in at most `rounds` parallel rounds. It stops once no
    unseen result is likely to enter the `top`. With `word_order`, early matches and phrases raise the
    documents that it has in hand. A live source's results stay in its order, unless `reorder`.
    With an embedder it scores by meaning too, and encodes at most `encodings` of its downloads;
    `downloads=20` then rises to `encodings`. See docs/adaptive.md.
    """

    name = "adaptive"
    uses_embedder = True
    downloads: int = _USUAL_DOWNLOADS
    rounds: int = 4
    top: int = 10
    word_order: bool = True
    reorder: bool = False
    encodings: int = 30

    def check(self) -> None:
        """Refuse a negative budget, and rounds or a top below 1."""
        self.require(
            self.downloads >= 0 and min(self.rounds, self.top) > 0,
            "downloads must be 0 or more; rounds and top, 1 or more",
        )
        self.require(self.encodings >= 0, "encodings must be 0 or more")

    def needed(self) -> Need:
        """Downloads, unless the budget is 0."""
        return Need.DOWNLOADS if self.downloads else Need.NOTHING

    def score(self, request: MergeRequest) -> list[Floats]:
        """For each of the request's lists, each result's estimated score."""
        phrases = _phrases_asked(request)
        first, *others = request.lists
        if not others and not phrases and self._keeps_order(first):
            return [1 / first.ranks]
        modelled = _modelled_results(request)
        meaning = MeaningScores(request, modelled.keys, modelled.sample_rows, self.encodings)
        belief = _Belief(_posterior(request, modelled), _sampled_scores(request, modelled), meaning)
        downloaded = self._download_in_rounds(request, modelled, belief, read_all=bool(phrases))
        in_hand = self._documents_in_hand(request, modelled, belief.estimate, downloaded)
        by_words = self._reread(request, list(in_hand.values())) / modelled.known.scale
        new_scores = meaning.blend(by_words, list(in_hand))
        scores = _replace_scores(belief.estimate, list(in_hand), new_scores)
        scores = self._snippets_alike(request, modelled, scores, list(in_hand))
        by_list = self._placed(request, modelled, scores, _wordless(request, modelled, belief))
        if phrases:
            by_list = _phrases_first(request, modelled, by_list, phrases, downloaded)
        return _with_deep_results(request, modelled, by_list)

    def _snippets_alike(
        self, request: MergeRequest, modelled: "_Modelled", scores: Floats, read: list[int]
    ) -> Floats:
        """Compare like with like where a live list could not be read at all.

        Its snippets' scores are scaled as those of the results in `read` relate to their whole texts.
        """
        owners = modelled.known.owners
        lists_read = set(owners[read].tolist())
        is_unread = [
            number not in lists_read and results.is_live and not any(results.digests or ())
            for number, results in enumerate(request.lists)
        ]
        unread = np.array(is_unread)[owners] & (modelled.known.text_shares > 0)
        if not unread.any():
            return scores
        shown = read_texts(request, [_shown(request, place) for place in modelled.places])
        by_snippet = self._reread(request, shown)
        matching = [row for row in read if by_snippet[row] > _NO_MATCH]
        if not matching:
            return scores
        proportion = scores[matching].sum() / by_snippet[matching].sum()
        return np.where(unread, by_snippet * proportion, scores)

    def _keeps_order(self, results: ResultList) -> bool:
        return results.keep_order and not self.reorder

    def _placed(
        self, request: MergeRequest, modelled: "_Modelled", scores: Floats, wordless: NDArray[np.bool_]
    ) -> list[Floats]:
        """Step 6: each list's scores, with what the sources' rankings add to them."""
        by_list = place_wordless(modelled.split(scores), modelled.split(wordless), len(request.query.terms))
        keeps_order = np.array([self._keeps_order(results) for results in request.lists])
        if modelled.has_copies:
            agreement = Agreement(modelled.keys, modelled.known.owners)
            placed = np.concatenate(by_list)
            by_list = modelled.split(placed + agreement.bonus(placed))
            keeps_order &= ~agreement.disputed_lists()
        pairs = zip(by_list, keeps_order.tolist(), strict=True)
        return [in_own_order(own) if is_kept else own for own, is_kept in pairs]

    def _download_budget(self, meaning: MeaningScores) -> int:
        """Only a download can be encoded, so the usual budget makes room for `encodings`."""
        if meaning.is_usable and self.downloads == _USUAL_DOWNLOADS:
            return max(self.downloads, self.encodings)
        return self.downloads

    def _download_in_rounds(
        self, request: MergeRequest, modelled: "_Modelled", belief: "_Belief", read_all: bool
    ) -> dict[int, _Download]:
        """Step 4: spend the budget and update `belief`. Gives the downloads, by key."""
        downloaded: dict[int, _Download] = {}
        scorer = csi_scorer(request)
        can_download = modelled.sample_rows < 0
        budget = self._download_budget(belief.meaning)
        hope = _HOPED_DEVIATIONS_OF_MANY_LISTS if _has_many_lists(request) else _HOPED_DEVIATIONS
        for rounds_left in range(self.rounds, 0, -1):
            allowance = math.ceil(budget / rounds_left)
            candidates = can_download.nonzero()[0]
            unsettled = candidates if read_all else self._unsettled(belief, modelled, candidates)
            picks = modelled.once_each(_by_promise(belief, unsettled, hope), allowance)
            if not picks:
                break
            budget -= len(picks)
            can_download &= (modelled.keys != modelled.keys[picks, None]).all(axis=0)
            texts = _download(request, modelled, picks)
            belief.meaning.encode(texts)
            readings = read_texts(request, list(texts.values()))
            belief.observe(_by_row(modelled, list(texts), scorer.scores(readings) / modelled.known.scale))
            downloaded.update(zip(texts, map(_Download, texts.values(), readings), strict=True))
        return downloaded

    def _unsettled(self, belief: "_Belief", modelled: "_Modelled", candidates: Ints) -> Ints:
        """The candidates that may yet enter the top."""
        leaders = modelled.once_each((-belief.estimate).argsort(), self.top)
        score_to_beat = belief.estimate[leaders[-1]]
        best_case = belief.estimate + _SETTLED_DEVIATIONS * belief.deviation
        return candidates[best_case[candidates] >= score_to_beat]

    def _documents_in_hand(
        self, request: MergeRequest, modelled: "_Modelled", estimate: Floats, downloaded: dict[int, _Download]
    ) -> dict[int, Reading]:
        """The results that step 5 reads, by row."""
        # Reading a sampled document takes time, so only those near the top are read.
        near_top = top(estimate, _READ_PER_PLACE * self.top)
        sampled = near_top[modelled.sample_rows[near_top] >= 0]
        texts = [request.summary.csi.content(row) for row in modelled.sample_rows[sampled].tolist()]
        in_hand = dict(zip(sampled.tolist(), read_texts(request, texts), strict=True))
        for row, key in enumerate(modelled.keys.tolist()):
            if key in downloaded:
                in_hand[row] = downloaded[key].reading
        return in_hand

    def _reread(self, request: MergeRequest, documents: list[Reading]) -> Floats:
        """Step 5: scores under the estimated statistics of all documents, with the word-order bonus."""
        query = request.query
        corpus = EstimatedCorpus(request.summary.lexicon, query)
        scores = Scorer(corpus, request.summary.csi.model, query).scores(documents)
        if not self.word_order:
            return scores
        asked = request.summary.analyzer.terms(query.text)
        return scores + word_order_bonus(query, asked, corpus, documents)


@dataclass(frozen=True)
class _Modelled:
    """The top `depth` results of every list, a row each, list by list."""

    depth: int
    known: Evidence
    places: list[tuple[int, int]]
    """The number of each result's list, and its position there."""
    rows_by_list: list[slice]
    keys: Ints
    sample_rows: Ints

    @cached_property
    def has_copies(self) -> bool:
        """Whether any document has several rows."""
        return len(set(self.keys.tolist())) < len(self.keys)

    def once_each(self, order: Ints, most: int) -> list[int]:
        """The first rows in `order`, without later copies of a document."""
        if not self.has_copies:
            return list(order[:most].tolist())
        first_rows: dict[int, int] = {}
        for row, key in zip(order.tolist(), self.keys[order].tolist(), strict=True):
            first_rows.setdefault(key, row)
        return list(first_rows.values())[:most]

    def split(self, values: NDArray[Any]) -> list[NDArray[Any]]:
        """One array for each list, from a value for each row."""
        return [values[rows] for rows in self.rows_by_list]


class _Belief:
    """The `estimate` and `deviation` of every modelled score, given the exact scores seen so far."""

    def __init__(self, given: _Posterior, exact_scores: Floats, meaning: MeaningScores) -> None:
        self.meaning = meaning
        self._given = given
        self._exact_scores = exact_scores
        self.estimate, self.deviation = given(meaning.blend(exact_scores))

    @property
    def is_exact(self) -> NDArray[np.bool_]:
        """Which results have been scored by their whole text."""
        return np.isfinite(self._exact_scores)

    def observe(self, exact_scores: Floats) -> None:
        """Condition on further exact scores by words, which are NaN where there is no news."""
        self._exact_scores = np.where(np.isnan(exact_scores), self._exact_scores, exact_scores)
        blended = self.meaning.blend(self._exact_scores)
        self.estimate, self.deviation = self._given(blended)


def _has_many_lists(request: MergeRequest) -> bool:
    return len(request.lists) > _FEW_LISTS


def _modelled_depth(request: MergeRequest) -> int:
    if not _has_many_lists(request):
        return _MODELLED_RESULTS // len(request.lists)
    even_share = _MODELLED_OF_MANY_LISTS // len(request.lists)
    return min(max(even_share, _FEWEST_MODELLED_PER_LIST), _MODELLED_RESULTS // _FEW_LISTS)


def _posterior(request: MergeRequest, modelled: _Modelled) -> _Posterior:
    """Steps 1 to 3, by the model that suits the number of lists."""
    if _has_many_lists(request):
        return ManyListsModel(modelled.known, leads_over_peers(request.lists, modelled.depth)).posterior
    return partial(posterior, prior_mean(modelled.known), covariance(modelled.known))


def _modelled_results(request: MergeRequest) -> _Modelled:
    lists = request.lists
    depth = _modelled_depth(request)
    counts = [min(len(results), depth) for results in lists]
    return _Modelled(
        depth=depth,
        known=evidence(request, depth),
        places=[(number, position) for number, count in enumerate(counts) for position in range(count)],
        rows_by_list=[slice(*bounds) for bounds in pairwise(accumulate(counts, initial=0))],
        keys=np.concatenate([results.keys[:depth] for results in lists]),
        sample_rows=np.concatenate([results.sample_rows[:depth] for results in lists]),
    )


def _sampled_scores(request: MergeRequest, modelled: _Modelled) -> Floats:
    """Step 3: the exact score of each result that is in the sample; NaN for the others."""
    scores = np.concatenate([request.sample_scores(results)[: modelled.depth] for results in request.lists])
    return request.summary.csi.unit(request.query, scores) / modelled.known.scale


def _by_promise(belief: _Belief, candidates: Ints, hope: float) -> Ints:
    """The candidates, in falling order of the mean plus `hope` deviations."""
    promise = belief.estimate + hope * belief.deviation
    return candidates[(-promise[candidates]).argsort(kind="stable")]


def _download(request: MergeRequest, modelled: _Modelled, picks: list[int]) -> dict[int, str]:
    """One parallel round: the whole texts of the picked results that arrive, by key."""
    documents = request.download_documents([modelled.places[row] for row in picks])
    pairs = zip(modelled.keys[picks].tolist(), documents, strict=True)
    return {key: one.content for key, one in pairs if one and not one.is_extract}


def _by_row(modelled: _Modelled, keys: list[int], scores: Floats) -> Floats:
    """The score of each result whose document has one of these keys, in any list; NaN for the others."""
    by_row = np.full(len(modelled.keys), np.nan)
    which, rows = (np.array(keys)[:, None] == modelled.keys).nonzero()
    by_row[rows] = scores[which]
    return by_row


def _replace_scores(estimate: Floats, rows: list[int], new_scores: Floats) -> Floats:
    """Give `rows` their new scores, and change the others in the same proportion."""
    old_total = estimate[rows].sum()
    proportion = new_scores.sum() / old_total if old_total > _NO_MATCH else 1
    scores = estimate * proportion
    scores[rows] = new_scores
    return scores


def _wordless(request: MergeRequest, modelled: _Modelled, belief: _Belief) -> NDArray[np.bool_]:
    """Which live results have text, whole or shown, without a term of the query."""
    shows_text = np.array([bool(_shown(request, place)) for place in modelled.places])
    snippet_is_wordless = shows_text & (modelled.known.text_scores < _NO_MATCH)
    is_live = np.array([results.is_live for results in request.lists])[modelled.known.owners]
    return is_live & np.where(belief.is_exact, belief.estimate < _NO_MATCH, snippet_is_wordless)


def _shown(request: MergeRequest, place: tuple[int, int]) -> str:
    number, position = place
    texts = request.lists[number].texts
    return texts[position] if texts else ""


def _phrases_asked(request: MergeRequest) -> list[list[str]]:
    """Only live sources are asked for phrases: simulated engines take a query as a bag of words."""
    if not any(results.is_live for results in request.lists):
        return []
    return quoted_phrases(request.query.text, request.summary.analyzer)


def _phrases_first(
    request: MergeRequest,
    modelled: _Modelled,
    scores: list[Floats],
    phrases: list[list[str]],
    downloaded: dict[int, _Download],
) -> list[Floats]:
    """Step 7: a result that holds more of the quoted phrases goes before any that holds fewer."""
    counts = np.zeros(len(modelled.keys))
    is_read = np.zeros(len(modelled.keys), bool)
    for row, (key, sample_row) in enumerate(zip(modelled.keys.tolist(), modelled.sample_rows, strict=True)):
        whole = None
        if sample_row >= 0:
            whole = request.summary.csi.terms(sample_row)
        elif key in downloaded:
            whole = request.summary.analyzer.terms(downloaded[key].text)
        shown = request.summary.analyzer.terms(_shown(request, modelled.places[row]))
        counts[row] = max(count_phrases(phrases, shown), count_phrases(phrases, whole or []))
        is_read[row] = whole is not None
    step = np.ptp(np.concatenate(scores)) + 1
    by_list = zip(scores, modelled.split(counts), modelled.split(is_read), strict=True)
    return [own + step * credit_unread(own_counts, own_read) for own, own_counts, own_read in by_list]


def _with_deep_results(request: MergeRequest, modelled: _Modelled, scores: list[Floats]) -> list[Floats]:
    """Step 8: results too deep to model follow all others round robin, or with many lists, their own."""
    if all(len(results) <= modelled.depth for results in request.lists):
        return scores
    lowest = min(own_scores.min() for own_scores in scores)
    by_list = []
    for results, own_scores in zip(request.lists, scores, strict=True):
        deep_ranks = results.ranks[modelled.depth :]
        if _has_many_lists(request):
            deep_scores = own_scores.min() - _DROP_PER_DEEP_LOG_RANK * np.log(deep_ranks / modelled.depth)
        else:
            deep_scores = lowest - _DROP_PER_DEEP_RANK * deep_ranks
        by_list.append(np.concatenate([own_scores, deep_scores]))
    return by_list
