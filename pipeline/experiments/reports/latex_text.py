"""Escapes any text as ASCII that LaTeX prints literally, with no package and in any font encoding."""

import re
import unicodedata

from .labels import code_point

_SYMBOLS = {character: "\\" + character for character in "&%$#_{}"}
_SYMBOLS |= {character: f"{{{character}}}" for character in "[]*"}  # A row's \\ would take them as options.
_SYMBOLS |= {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "–": r"\textendash{}",
    "—": r"\textemdash{}",
    "‘": r"\textquoteleft{}",
    "’": r"\textquoteright{}",
    "“": r"\textquotedblleft{}",
    "”": r"\textquotedblright{}",
    "×": r"$\times$",
}
_LETTERS = dict(zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True))
_SYMBOLS |= {letter: rf"\{command}{{}}" for letter, command in _LETTERS.items()}
_SYMBOLS |= {
    letter: "$\\" + unicodedata.name(letter).split()[-1].lower().replace("lamda", "lambda") + "$"
    for letter in "αβγδεζηθικλμνξπρστυφχψω"
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def escaped(text: str) -> str:
    """Escape text for LaTeX. A character that the standard fonts lack is shown as its code point."""
    line = unicodedata.normalize("NFC", " ".join(text.split()))
    return re.sub(r"([-',])(?=\1)", r"\1{}", "".join(map(_character, line)))  # Pairs would be ligatures.


def _character(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii() and character.isprintable():
        return character
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and letter.isalpha() and accent in _ACCENTS:
        return f"\\{_ACCENTS[accent]}{{{letter}}}"
    return f"{{{code_point(character)}}}"
