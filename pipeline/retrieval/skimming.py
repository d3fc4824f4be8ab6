"""Skimming: counting the terms of English text with array operations, without analysing most words.

An ordinary word gives one term for each of its tokens (runs of letters and digits) that is not a stop word,
and a token can only give a term that begins like it. Both tests need only the token's first eight letters,
which fit in one integer, so numpy can run them on many texts at once. The few words that remain uncertain are
left to the analyzer. This saves nearly a quarter of a broker's time per query.
"""

import string
import sys
import unicodedata
from collections.abc import Collection, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..core.arrays import Ints
from .analysis import LONGEST_WORD_BYTES, Analyzer
from .stopwords import ENGLISH
from .tokens import UNSPACED_RUN, normalised

# Each character becomes a byte. ASCII letters and digits stand for themselves.
_UNSEEN, _SPACE, _SEPARATOR, _HYPHEN, _JOINER, _UNUSUAL = range(6)
_ACCENTED = 0x80
"""A flag for an accented letter, which is added to the ASCII letter that it folds to."""
_OTHER_LETTER = _ACCENTED | ord("{")
_LOWER_CASE = 0x20
_BYTE_VALUES = 256
_JOINING_SIGNS = "._/\\:@"
_ENDING_SIGNS = "+#"
_BYTES = np.zeros(sys.maxunicode + 1, np.uint8)
"""The byte that stands for each code point. Entries are filled in when a character is first seen."""

_KEY_LETTERS = 8
_LEAST_SLOTS_PER_KEY = 32  # With fewer, a table without collisions takes long to find.
_KEY = np.dtype("<u8")
_LONGEST_ORDINARY_TOKEN = LONGEST_WORD_BYTES // 4 - 1  # A character has up to four bytes.
_CHANGED_LAST_LETTERS = "eil"  # As in `hope` of `hoping`, `studi` of `study` and `possibl` of `possibility`.
_IRREGULAR_FORMS = {"sky": "skies"} | {f"{letter}ie": f"{letter}ying" for letter in string.ascii_lowercase}


def _keys(tokens: Iterable[bytes]) -> NDArray[np.uint64]:
    return np.array([int.from_bytes(token[:_KEY_LETTERS], "little") for token in tokens], _KEY)


_MASKS = _keys(b"\xff" * length for length in range(_KEY_LETTERS + 1))
_ALL_LOWER_CASE, _ALL_UNACCENTED, _SECOND_IN_LOWER_CASE = _keys(
    [bytes([_LOWER_CASE] * _KEY_LETTERS), bytes([_ACCENTED - 1] * _KEY_LETTERS), bytes([0, _LOWER_CASE])]
)
_TWO_UNACCENTED = _ALL_UNACCENTED & _MASKS[2]


def _hash_table(keys: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Return a collision-free hash table, in which a key's slot is the key modulo the table's size."""
    distinct = set(keys.tolist())
    size = len(distinct) * _LEAST_SLOTS_PER_KEY + 1
    while len({key % size for key in distinct}) < len(distinct):
        size += 1
    table = np.zeros(size, _KEY)
    table[keys % size] = keys
    return table


_STOP_KEYS = _hash_table(_keys(word.encode() for word in ENGLISH))


class Skimmed(NamedTuple):
    """Character offsets in a skimmed text, in ascending order."""

    terms: Ints
    """The start of each token that is not a stop word. Outside uncertain words, each gives one term."""
    starts: Ints
    """The start of each uncertain word: one that is not ordinary, or that may give a sought term."""
    ends: Ints


class Skimmer:
    """Skims English texts for the `sought` terms."""

    def __init__(self, sought: Collection[str]) -> None:
        prefixes = [_as_bytes(prefix) for term in sought for prefix in term_prefixes(term)]
        self._prefixes = (_keys(prefixes) & _ALL_UNACCENTED)[:, None]
        self._masks = _keys(b"\x7f" * len(prefix) for prefix in prefixes)[:, None]
        self._is_opening = np.zeros((_ACCENTED, _BYTE_VALUES), bool)  # By second and first letter.
        for first, *others in prefixes:
            self._is_opening[others[0] % _ACCENTED if others else slice(None), first % _ACCENTED] = True

    def skim(self, text: str) -> Skimmed:
        """Skim a text, which must begin and end with a space."""
        characters = _characters(text + "." * _KEY_LETTERS)  # So that the last token has a whole key.
        in_token = characters >= ord("0")
        [edges] = (in_token[1:] != in_token[:-1]).nonzero()
        starts = edges[::2] + 1
        lengths = edges[1::2] - edges[::2]
        written = np.ndarray(len(text), _KEY, characters, strides=1)[starts]
        keys = (written | _ALL_LOWER_CASE) & _MASKS.take(lengths, mode="clip")

        is_stop = _STOP_KEYS.take((keys % len(_STOP_KEYS)).view(np.int64)) == keys
        may_be_acronym = ((written & _SECOND_IN_LOWER_CASE) == 0) & (lengths > 1)
        is_unsure = is_stop & (may_be_acronym | (lengths >= _KEY_LETTERS))
        is_unsure |= lengths > _LONGEST_ORDINARY_TOKEN
        is_unsure[self._possible_matches(keys)] = True

        [spaces] = (characters == _SPACE).nonzero()
        ends_uncertain_word = _may_hold_other_terms(characters[: len(text)], spaces)
        ends_uncertain_word[spaces.searchsorted(starts[is_unsure])] = True
        [uncertain] = ends_uncertain_word.nonzero()
        return Skimmed(starts[~is_stop], spaces[uncertain - 1] + 1, spaces[uncertain])

    def _possible_matches(self, keys: NDArray[np.uint64]) -> Ints:
        """Return the tokens that begin like a sought term. The first two letters rule out most tokens."""
        [likely] = self._is_opening.take((keys & _TWO_UNACCENTED).view(np.int64)).nonzero()
        found: Ints = likely[((keys[likely] & self._masks) == self._prefixes).any(axis=0)]
        return found


def _may_hold_other_terms(characters: NDArray[np.uint8], spaces: Ints) -> NDArray[np.bool_]:
    """Mark each space that ends a word with an unusual character, or a word that may be an identifier."""
    signs = _places_between(characters, _HYPHEN, _UNUSUAL)
    kinds = characters[signs]
    words = spaces.searchsorted(signs)
    has_digit = np.zeros(len(spaces), bool)
    has_digit[spaces.searchsorted(_places_between(characters, ord("0"), ord("9")))] = True
    may_join = (characters[signs + 1] != _SPACE) & ((kinds == _JOINER) | has_digit[words])
    found = np.zeros(len(spaces), bool)
    found[words[may_join | (kinds == _UNUSUAL)]] = True
    return found


def _places_between(characters: NDArray[np.uint8], lowest: int, highest: int) -> Ints:
    return (characters - lowest <= highest - lowest).nonzero()[0]  # Lower bytes wrap around.


def term_prefixes(term: str) -> Iterator[str]:
    """Yield prefixes such that every ordinary token that gives `term` has one, once lowered and folded."""
    may_differ = len(term) > 1 and term[-1] in _CHANGED_LAST_LETTERS
    yield term[:-1] if may_differ else term
    if term in _IRREGULAR_FORMS:
        yield _IRREGULAR_FORMS[term]


def _as_bytes(folded: str) -> bytes:
    return bytes(ord(letter) if letter.isascii() else _OTHER_LETTER for letter in folded)


def _characters(text: str) -> NDArray[Any]:
    code_points = np.frombuffer(text.encode("utf-32-le", "surrogatepass"), "<u4")
    characters = _BYTES.take(code_points)
    if characters.all():
        return characters
    for code_point in set(code_points[characters == _UNSEEN].tolist()):
        _BYTES[code_point] = _byte_of(chr(code_point))
    return _BYTES.take(code_points)


def _byte_of(character: str) -> int:
    if character.isspace():
        return _SPACE
    if character.isascii():
        return _byte_of_ascii(character)
    is_jamo = unicodedata.name(character, "").startswith("HANGUL")  # Letters that combine into syllables.
    if is_jamo or normalised(character) != character or UNSPACED_RUN.match(character):
        return _UNUSUAL
    if unicodedata.category(character)[0] in "PS":
        return _SEPARATOR
    folded = "".join(Analyzer().all_terms(character)) if character.isalpha() else ""
    if len(folded) != 1:
        return _UNUSUAL
    if not folded.isascii():
        return _OTHER_LETTER
    return _ACCENTED | ord(folded) if folded.islower() else _UNUSUAL


def _byte_of_ascii(character: str) -> int:
    if character.isalnum():
        return ord(character)
    if character == "-":
        return _HYPHEN
    if character in _JOINING_SIGNS:
        return _JOINER
    return _UNUSUAL if character in _ENDING_SIGNS else _SEPARATOR
