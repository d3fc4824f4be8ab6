"""Keeping the allocators from holding on to memory that a long-running broker has freed."""

import ctypes
import os
import platform

import pyarrow as pa

_M_ARENA_MAX = -8
_ARENAS = 2


def limit_arenas() -> None:
    """Have all threads share a few of glibc's arenas, unless the user has chosen a number.

    By default there are eight for each core. Each keeps the most that its threads ever needed at once, so
    memory grows until every one has served the longest document. This affects the whole process, so only
    fedmerge's own servers call it.
    """
    if _has_glibc() and "MALLOC_ARENA_MAX" not in os.environ:
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, _ARENAS)


def release_unused() -> None:
    """Give freed memory back to the system, after a step that needed much more than a query does."""
    pa.default_memory_pool().release_unused()
    if _has_glibc():
        ctypes.CDLL(None).malloc_trim(0)


def _has_glibc() -> bool:
    return platform.system() == "Linux" and platform.libc_ver()[0] == "glibc"
