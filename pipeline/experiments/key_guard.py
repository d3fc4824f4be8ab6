"""The guard that lets a stage read only what its key covers.

A stage that read anything else would serve a stale result after that thing changed. While a stage builds,
`Context` checks every setting, method and embedder that is read from it, whichever code does the reading.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, cast

from ..core.errors import FedmergeError, flag
from ..core.settings import Settings

_NEVER_IN_A_KEY = ("data_dir",)
"""Settings that every stage may read, because they change where a result is stored but not its content."""


class NotInKeyError(FedmergeError):
    """A stage read something that its key does not cover. This is a bug in the stage, not bad input."""


@dataclass(frozen=True)
class KeyCoverage:
    """What a stage's key covers, itself or through the keys of upstream stages."""

    stage: str
    settings: frozenset[tuple[str, Any]]
    """Names with their values. An upstream stage may be keyed by another value than the experiment's."""
    keys: frozenset[str]
    """The keys of the stage and of all stages upstream."""

    def check_setting(self, name: str, value: Any) -> None:
        """Raise NotInKeyError unless the key covers this value of the setting."""
        if name not in _NEVER_IN_A_KEY and (name, value) not in self.settings:
            raise NotInKeyError(
                f"stage {self.stage} read {flag(name)}, which is not in its key; add {name!r} to its `uses`"
            )


_active: ContextVar[KeyCoverage | None] = ContextVar("key_coverage", default=None)


@contextmanager
def restricted_to(coverage: KeyCoverage | None) -> Iterator[None]:
    """Allow only reads that `coverage` covers. None lifts the restriction."""
    token = _active.set(coverage)
    try:
        yield
    finally:
        _active.reset(token)


def guarded(settings: Settings) -> Settings:
    """The settings, or under a restriction a view of them that checks each read."""
    coverage = _active.get()
    return settings if coverage is None else cast(Settings, _GuardedSettings(settings, coverage))


def check_setting(settings: Settings, name: str) -> None:
    """Raise NotInKeyError if a restriction is active that does not allow this setting."""
    getattr(guarded(settings), name)


def check_artifact(stage: str, key: str) -> None:
    """Raise NotInKeyError if a restriction is active that does not allow this artifact."""
    coverage = _active.get()
    if coverage and key not in coverage.keys:
        raise NotInKeyError(
            f"stage {coverage.stage} read an artifact of {stage} that is not in its key; add it to `upstream`"
        )


class _GuardedSettings:
    """It has no `__dict__` and is no dataclass, so `vars` and `asdict` cannot bypass the check."""

    __slots__ = ("_coverage", "_settings")

    def __init__(self, settings: Settings, coverage: KeyCoverage) -> None:
        self._settings = settings
        self._coverage = coverage

    def __getattr__(self, name: str) -> Any:
        value = getattr(self._settings, name)
        self._coverage.check_setting(name, value)
        return value
