"""Choosing the snippet that a result shows, and finding the matches to highlight."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice

from .analysis import Analyzer
from .term_positions import position_finder
from .tokens import UNSPACED, UNSPACED_RUN, normalised

_DEFAULT_WORDS = 30
_WORDS_AFTER = 5
_QUERIES_CACHED = 64
_SHORTEST_PREFIX = 2
# In scripts without spaces, two characters count as one word.
_WORD = re.compile(rf"[{UNSPACED}]{{1,2}} ?|[^ {UNSPACED}]+ ?")
_STRETCH = re.compile(rf"([{UNSPACED}]+)|[^\s{UNSPACED}]+")
_PART = re.compile(r"[^\s!-/:-@\[-`{-~¡«»¿\u2010-\u2027\u3001-\u303f！（），：；？।]+")
_SENTENCE_START = re.compile(
    r"""(?<!\.[^\W\d])(?<!\b(?:vs|cf|Mr|Ms|Dr|St))[.!?]["'”’)]*\s+|[。！？।]\s*|\n\s*\n\s*"""
    r"""|\n[ \t]*(?=[A-Z*•-])"""
)
_LONGEST_LEAD = 240
"""The most characters that a snippet may show before its first match, to begin with a sentence."""
_UNIT = re.compile(rf"[{UNSPACED}]{{1,2}}|[^\s{UNSPACED}]+")
_MARKUP = (
    ("<!--", re.compile(r"<!--.{0,2000}?-->", re.DOTALL), ""),
    ("](", re.compile(r"(?<![\w\]])!?\[([^\[\]]{0,200})\]\([^\s()]{1,500}\)"), r"\1"),
    ("", re.compile(r"\n[ \t]*(?:(?:[=~^*_+-]{3,}|`{3,}\w*)[ \t\r]*$|#{1,6} )", re.MULTILINE), "\n\n"),
    ("**", re.compile(r"(?<![\w*])\*\*([^\s*](?:[^*\n]{0,200}[^\s*])?)\*\*(?![\w*])"), r"\1"),
    ("`", re.compile(r"(?<![\w`])(`{1,2})([^`\n]{1,200})\1(?![\w`])"), r"\2"),
)
"""A sign that a text must hold to be worth a search, a pattern, and its replacement."""
_SURROUNDINGS = 2000
_WINDOW_REACH = 500
_PLACES_TRIED = 20


class _QueryMatcher:
    """Finds a query's terms in words and texts."""

    def __init__(self, query: str, language: str) -> None:
        self._query = query
        self._analyzer = Analyzer(language)
        self._analyse = self._analyzer.terms if self._analyzer.terms(query) else self._analyzer.all_terms
        distinct = tuple(dict.fromkeys(self._analyse(query)))
        self.terms = frozenset(distinct)
        self.finder = position_finder(language, distinct)
        self.lone_characters = {run for run in UNSPACED_RUN.findall(normalised(query)) if len(run) == 1}

    def within(self, word: str) -> list[str]:
        return [term for term in self._analyse(word) if term in self.terms]

    @cached_property
    def prefixes(self) -> re.Pattern[bytes]:
        """A pattern for the ways in which a matching word can begin, in lower-case ASCII text."""
        # A stem's last letter may differ from the word's, as in `study` and `studi`.
        prefixes = {term[: max(len(term) - 1, _SHORTEST_PREFIX)] for term in self.terms}
        for word in self._analyzer.words(self._query):
            # More of it may differ, as in `dying` and `die`.
            if not word.startswith(tuple(prefixes)):
                prefixes.add(word[:_SHORTEST_PREFIX])
        # Other characters appear as `?` and always match, as normalising may turn them into anything.
        in_ascii = [prefix.encode() for prefix in sorted(prefixes) if prefix.isascii()]
        return re.compile(b"|".join([*map(re.escape, in_ascii), rb"\?[^ ]*"]))


_matcher_for = lru_cache(_QUERIES_CACHED)(_QueryMatcher)


def snippet(text: str, query: str, analyzer: Analyzer, length: int = _DEFAULT_WORDS) -> str:
    """Return the first window of `length` words that has the most distinct query terms."""
    words, joiner = _words(text)
    start = _best_window(words, joiner, _matcher_for(query, analyzer.language), length)[0]
    return joiner.join(words[start : start + length]).rstrip()


def shown_snippet(text: str, query: str, analyzer: Analyzer, length: int = _DEFAULT_WORDS) -> str:
    """Return the matches of `snippet` for a person to read: from the start of a sentence, without markup.

    Mergers get `snippet` itself, whose fixed length their scores depend on.
    """
    matcher = _matcher_for(query, analyzer.language)
    words, joiner = _words(text)
    start, first, last = _best_window(words, joiner, matcher, length)
    at = _offset(text, first, joiner)
    around = text[max(at - _SURROUNDINGS, 0) : at + _SURROUNDINGS]
    if (plain := without_text_markup(around)) != around:
        text = plain
        words, joiner = _words(text)
        start, first, last = _best_window(words, joiner, matcher, length)
        at = _offset(text, first, joiner)
    if start:
        earliest = max(at - _LONGEST_LEAD, 0)
        starts = [found.end() for found in _SENTENCE_START.finditer(text, earliest, at + 1)]
        if starts := [0] * (earliest == 0) + [each for each in starts if each <= at]:
            start = first - len(_UNIT.findall(text, starts[-1], at))
    end = max(start + length, last + 1 + _WORDS_AFTER) if start else length
    return joiner.join(words[start:end]).rstrip()


def surroundings(text: str, window: str) -> str:
    """Return the part of a text around its `snippet`, or all of it if that is not found at once.

    `shown_snippet` gives the same for this part as for the whole text, and need not search it all again.
    """
    longest = max(window.split(), key=len, default="")
    at = -1
    for _ in range(_PLACES_TRIED if len(text) > _SURROUNDINGS else 0):
        if (at := text.find(longest, at + 1)) < 0:
            break
        if window in " ".join(text[max(at - _WINDOW_REACH, 0) : at + _WINDOW_REACH].split()):
            return text[max(at - _SURROUNDINGS, 0) : at + 2 * _WINDOW_REACH]
    return text


def without_text_markup(text: str) -> str:
    """Remove comments, and the marks of links, headings, bold type and code in Markdown and its kin."""
    plain = f"\n{text}"  # The first line is then found like any other.
    for sign, pattern, replacement in _MARKUP:
        if sign in plain:
            plain = pattern.sub(replacement, plain)
    return plain[1:]


def _words(text: str) -> tuple[list[str], str]:
    """The words of a text, and what joins them again."""
    if not text.isascii() and UNSPACED_RUN.search(text):
        return _WORD.findall(" ".join(text.split())), ""
    return text.split(), " "


def _offset(text: str, position: int, joiner: str) -> int:
    """Where the word at this position begins."""
    if not position:
        return 0
    if joiner:
        return len(text) - len(text.split(None, position)[-1])
    return next(islice(_UNIT.finditer(text), position, None)).start()


def match_spans(text: str, query: str, analyzer: Analyzer) -> list[tuple[int, int]]:
    """Return the start and end of each match of `query` in `text`, in order and without overlaps.

    Example:
        >>> match_spans("The disks, in C++.", "disk c++", Analyzer())
        [(4, 9), (14, 17)]
    """
    [spans] = match_spans_of_each([text], query, analyzer)
    return spans


def match_spans_of_each(texts: Sequence[str], query: str, analyzer: Analyzer) -> list[list[tuple[int, int]]]:
    """Return the `match_spans` of each text. This is faster than one call per text."""
    matcher = _matcher_for(query, analyzer.language)
    pairs = zip(texts, matcher.finder.possible_matches(texts), strict=True)
    return [_spans(text, possible, matcher) for text, possible in pairs]


def _spans(text: str, possible: list[tuple[int, int]], matcher: _QueryMatcher) -> list[tuple[int, int]]:
    spans: list[tuple[int, int]] = []
    for stretch in (stretch for bounds in possible for stretch in _STRETCH.finditer(text, *bounds)):
        if stretch[1]:
            found = _unspaced_spans(stretch[0], matcher.terms, matcher.lone_characters)
        else:
            found = _word_spans(stretch[0], matcher)
        for start, end in found:
            start += stretch.start()
            if spans and start <= spans[-1][1]:
                start = spans.pop()[0]
            spans.append((start, end + stretch.start()))
    return spans


def _unspaced_spans(run: str, terms: frozenset[str], lone: set[str]) -> Iterator[tuple[int, int]]:
    """Yield the matches of the query's character pairs, and of characters that stand alone in the query."""
    for at, character in enumerate(run):
        if at + 1 < len(run) and run[at : at + 2] in terms:
            yield at, at + 2
        elif character in lone:
            yield at, at + 1


def _word_spans(word: str, matcher: _QueryMatcher) -> Iterator[tuple[int, int]]:
    """Yield the spans of the whole identifiers in `word` that match, or else of its parts that match."""
    matched = matcher.within(word)
    if not matched:
        return
    wholes = [re.escape(term) for term in matched if not _PART.fullmatch(term)]
    pattern = "|".join(sorted(wholes, key=len, reverse=True))
    if wholes and (found := [whole.span() for whole in re.finditer(pattern, word, re.IGNORECASE)]):
        yield from found
    else:
        yield from (part.span() for part in _PART.finditer(word) if matcher.within(part[0]))


def _best_window(words: list[str], joiner: str, matcher: _QueryMatcher, length: int) -> tuple[int, int, int]:
    """The positions of the best window's start, and of its first and last match."""
    if len(words) <= length or not matcher.terms:
        return 0, 0, 0
    last_seen: dict[str, int] = {}
    window = (0, 0, 0)
    most = 0
    for end, term in _matches(words, matcher) if joiner else _unspaced_matches(words, matcher):
        last_seen[term] = end
        inside = [at for at in last_seen.values() if at > end - length]
        if len(inside) > most:
            most = len(inside)
            # A window that ends on a match moves on a little, to show what follows it.
            start = 0 if end < length else min(*inside, end - length // 2, len(words) - length)
            window = (start, min(inside), end)
        if most == len(matcher.terms):
            break
    return window


def _matches(words: list[str], matcher: _QueryMatcher) -> Iterator[tuple[int, str]]:
    """Yield the word position and term of each match. Only words with a query term's prefix are analysed."""
    lowered = " ".join(words).encode("ascii", "replace").lower()
    unmatched: set[str] = set()
    position = 0
    offset = 0
    for found in matcher.prefixes.finditer(lowered):
        position += lowered.count(b" ", offset, found.start())
        offset = found.start()
        word = words[position]
        if word not in unmatched:
            terms = matcher.within(word)
            if not terms:
                unmatched.add(word)
            for term in terms:
                yield position, term


def _unspaced_matches(words: list[str], matcher: _QueryMatcher) -> Iterator[tuple[int, str]]:
    """Like `_matches`, for scripts without spaces, where a character pair may span two words."""
    last_character = ""
    for position, word in enumerate(words):
        for term in matcher.within(last_character + word):
            yield position, term
        last_character = word[-1] if UNSPACED_RUN.match(word[-1]) else ""
