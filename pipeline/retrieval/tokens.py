"""Tokenisation beyond splitting at punctuation: Unicode forms, scripts without spaces, and identifiers."""

import re
import unicodedata
from functools import cache

_THAI_LAO_BURMESE_KHMER = "\u0e01-\u0e3a\u0e40-\u0e4e\u0e81-\u0ece\u1000-\u103f\u1780-\u17d3"
_KANA = "\u3041-\u3096\u309d-\u309f\u30a1-\u30fa\u30fc-\u30ff\u31f0-\u31ff"
_HAN = "\u3005-\u3007\u3400-\u4dbf\u4e00-\u9fff\uf900-\ufaff\U00020000-\U000323af"
_HANGUL = "\uac00-\ud7a3"
UNSPACED = f"{_THAI_LAO_BURMESE_KHMER}{_KANA}{_HAN}{_HANGUL}"
"""The contents of a regex character class for the scripts that do not put spaces between words."""
UNSPACED_RUN = re.compile(f"([{UNSPACED}]+)")
_KOREAN_WORD = re.compile(f"[{_HANGUL}]+")
_PROBE_CHARACTERS = 3
AROUND_WORDS = ".,;:!?()[]'\""
"""Punctuation that changes no term when it stands at either end of a word."""

# Soft hyphens, joiners and variation selectors; and the trade marks, which would turn into letters.
_UNREAD = re.compile("[\u00ad\u200c\u200d\u2060\ufe00-\ufe0f\u2120\u2122]")
_NO_LETTER_OR_DIGIT = re.compile(r"[^\w ]|_")
_NO_PROSE = re.compile(r"[._/\\:@+#\d]")
_JOINED = re.compile(r"(?<![^\W_])(/?)([^\W_]+(?:[-._/\\:@]+[^\W_]+)+)")
_WITH_SIGN = re.compile(r"(?<![^\W_])(?:[a-z]+\+\+(?![a-z+])|[a-z]#(?![a-z]))")
_SEGMENT_BREAK = re.compile(r"[/\\:@]+")
_VERSION = re.compile(r"(?<!\d)\d+(?:\.\d+){2,}")
_SIGNS_OF_AN_IDENTIFIER = re.compile(
    r"""[_@\\] | :: | /.*/             # err_conn, me@host, std::map, usr/local/bin
    | \d\.\d+\.\d                      # 1.2.3, 10.0.0.1; not 3.5
    | [a-z]\w\.\w | [a-z]\.\w\w        # example.com; not e.g or u.s
    | \d\.[a-z]{2}                     # db01.local
    | ^[a-z].*\d                       # db-01, cve-2021-44228; not 10-year
    | ^\d+[-:]\d+[-:]\d                # 2024-01-31
    """,
    re.VERBOSE,
)
_LONGEST_IDENTIFIER = 200


def normalised(text: str) -> str:
    """Return the text in NFKC form, without invisible characters."""
    return unicodedata.normalize("NFKC", _UNREAD.sub("", text))


def is_spaced_word(word: str) -> bool:
    """Return whether this is a normalised word of a spaced script, in lower case after its first letter."""
    is_plain = word.isalpha() and word[1:].islower() and not UNSPACED_RUN.search(word)
    return is_plain and unicodedata.is_normalized("NFKC", word)


def spaced_out(text: str) -> str:
    """Replace everything but letters, digits and combining marks with spaces."""
    return _NO_LETTER_OR_DIGIT.sub(lambda found: _mark_or_space(found[0]), text)


@cache
def _mark_or_space(character: str) -> str:
    return character if unicodedata.category(character).startswith("M") else " "


def characters_and_pairs(run: str) -> list[str]:
    """Return the characters interleaved with their bigrams, so a substring gives a contiguous sublist."""
    grams = [run[0]]
    for at in range(1, len(run)):
        grams += (run[at - 1 : at + 1], run[at])
    return grams


def probe_pieces(run: str) -> list[str]:
    """Cut a run of unspaced script into probe words that are short, yet long enough for a trigram index."""
    if len(run) <= _PROBE_CHARACTERS or _KOREAN_WORD.fullmatch(run):
        return [run]
    starts = range(0, len(run) - _PROBE_CHARACTERS + 1, _PROBE_CHARACTERS)
    return [run[at : at + _PROBE_CHARACTERS] for at in starts]


def identifiers(word: str) -> list[str]:
    """Return the identifiers in `word` in lower case, with any hosts, file names and versions inside them."""
    if not _NO_PROSE.search(word):
        return []
    word = word.lower()
    found = _WITH_SIGN.findall(word)
    for root, joined in _JOINED.findall(word):
        is_path = root and "/" in joined
        if is_path or _SIGNS_OF_AN_IDENTIFIER.search(joined):
            found += dict.fromkeys([joined, *_inner_identifiers(joined)])
    return [identifier for identifier in found if len(identifier) <= _LONGEST_IDENTIFIER]


def _inner_identifiers(joined: str) -> list[str]:
    segments = [segment for segment in _SEGMENT_BREAK.split(joined) if not segment.isalnum()]
    return [*filter(_SIGNS_OF_AN_IDENTIFIER.search, segments), *_VERSION.findall(joined)]
