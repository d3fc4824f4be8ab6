"""Helpers for the labels of a table's rows."""

from collections.abc import Collection, Sequence

_CENTRALS = ("central", "central-hybrid")
_MOST_NAMED = 3


def is_reference(label: str) -> bool:
    """Whether a row is an oracle or a central index, which no broker could be."""
    return label in _CENTRALS or "[oracle]" in label


def group_label(group: Sequence[str], everyone: Collection[str]) -> str:
    """One label for rows with the same figures: the words that only they share, if there are any."""
    if len(group) == 1:
        return group[0]
    if len(group) == len(everyone):
        return "all rows"
    shared = [word for word in group[0].split() if all(word in label.split() for label in group)]
    holders = [label for label in everyone if set(shared) <= set(label.split())]
    if len(holders) == len(group):
        return " ".join(shared)
    return "; ".join(group) if len(group) <= _MOST_NAMED else f"{group[0]} (and {len(group) - 1} alike)"


def code_point(character: str) -> str:
    """The placeholder for a character that a font lacks."""
    return f"[U+{ord(character):04X}]"
