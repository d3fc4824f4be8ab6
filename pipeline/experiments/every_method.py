"""A grid of all the selectors, or of all the mergers."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from ..core.errors import InputError, flag, unknown_name
from .context import RECORDED_MERGER, Context
from .grid import listed_values
from .settings import FAMILIES

_BASELINES = {"selector": "cori", "merger": RECORDED_MERGER}
"""Each comes first, and so is the baseline wherever it can run."""


@dataclass
class EveryMethod:
    """A family's built-in methods, less those that are `left_out` for a reason, and the user's `added`."""

    family: str
    added: list[Any]
    left_out: dict[str, str] = field(default_factory=dict)

    @classmethod
    def of(cls, family: str, given: Mapping[str, Any]) -> "EveryMethod":
        """The methods for a grid with these flags."""
        if not family:
            raise InputError("say what to rank: --every selector, or --every merger")
        if family not in _BASELINES:
            raise unknown_name("--every", family, _BASELINES)
        every = cls(family, listed_values(family, given[family]) if family in given else [])
        for name in FAMILIES[family].members:
            if reason := _why_unusable(family, name, is_live="federation" in given):
                every.left_out[name] = reason
        return every

    @property
    def methods(self) -> list[Any]:
        """The values of the family's flag."""
        names = dict.fromkeys([_BASELINES[self.family], *FAMILIES[self.family].members])
        return [*(name for name in names if name not in self.left_out), *self.added]

    def excuses(self, cell: Context, error: InputError) -> bool:
        """Whether a cell that cannot be planned is simply left out, as the user did not name its method."""
        name = getattr(cell.settings, self.family)
        if name not in FAMILIES[self.family].members or name in self.added:
            return False
        self.left_out[name] = str(error).removeprefix(f"{flag(self.family)} {name} ")
        return True

    @property
    def notes(self) -> list[str]:
        """What was left out, with one note for each reason."""
        names_by_reason: dict[str, list[str]] = {}
        for name, reason in self.left_out.items():
            names_by_reason.setdefault(reason, []).append(name)
        return [f"not ranked: {', '.join(names)} ({reason})" for reason, names in names_by_reason.items()]


def _why_unusable(family: str, name: str, is_live: bool) -> str:
    try:
        mark = FAMILIES[family].parse(name).mark
    except InputError as error:
        return str(error).removeprefix(f"{name}: ")
    return f"live sources allow no {mark} method" if is_live and mark else ""
