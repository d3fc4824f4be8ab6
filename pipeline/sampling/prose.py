"""Telling the words of a language from hashes, numbers and identifiers, without a dictionary.

A hash finds only the document that it came from, so it is a wasted probe.
"""

import re
import unicodedata

from ..retrieval.analysis import Analyzer
from ..retrieval.tokens import UNSPACED_RUN, normalised

_AROUND = re.compile(r"^[\W_]+|[\W_]+$")
_INSIDE = re.compile("[-'’]")
_HEXADECIMAL = re.compile(r"[a-f]{6,}")
_UNPRONOUNCEABLE = re.compile(r"^[b-df-hj-np-tv-xz]+$|[b-df-hj-np-tv-xz]{6}|([a-z])\1{3}")
_SHORTEST = 2
_LONGEST = 24
_LONGEST_TOKEN = 100


def prose_words(text: str, analyzer: Analyzer) -> set[str]:
    """Return those of the text's words that stand on their own in it, and look like words of a language."""
    found = []
    for token in set(text.split()):
        spaced = [token]
        if not token.isascii():
            stretches = UNSPACED_RUN.split(normalised(token))
            spaced = stretches[0::2]
            found += stretches[1::2]
        found += filter(_is_prose, spaced)
    return set(analyzer.words(" ".join(found)))


def _is_prose(token: str) -> bool:
    if len(token) > _LONGEST_TOKEN:
        return False
    parts = _INSIDE.split(_AROUND.sub("", token))
    whole = "".join(parts)
    # Many scripts write vowels as combining marks, which are not letters.
    is_letters = whole.isalpha() or all(unicodedata.category(sign)[0] in "LM" for sign in whole)
    has_plain_case = all(part.isupper() or part[1:] == part[1:].lower() for part in parts)
    is_long_enough = len(whole) >= _SHORTEST or (bool(whole) and not token.isascii())
    if not (is_letters and has_plain_case and is_long_enough and len(whole) <= _LONGEST):
        return False
    return not (_HEXADECIMAL.fullmatch(whole.lower()) or _UNPRONOUNCEABLE.search(whole.lower()))
