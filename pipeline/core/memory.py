"""Keeping the allocators from holding on to memory that a long-running broker has freed."""

import ctypes
import os
import platform

import pyarrow as pa

_GLIBC_SETTINGS = {
    "MALLOC_ARENA_MAX": (-8, 2),
    "MALLOC_MMAP_THRESHOLD_": (-3, 1 << 20),
    "MALLOC_TRIM_THRESHOLD_": (-1, 16 << 20),
}
"""Each `mallopt` option's number and value, by the variable with which a user can choose otherwise."""


def tune_allocator() -> None:
    """Have glibc use few arenas, and give large blocks straight back to the system.

    By default there are eight arenas for each core, and blocks of up to 32 MB come from them. Long texts then
    leave ever more gaps in each. This affects the whole process, so only fedmerge's own servers call it.
    """
    for variable, (option, value) in _GLIBC_SETTINGS.items():
        if _has_glibc() and variable not in os.environ:
            ctypes.CDLL(None).mallopt(option, value)


def release_unused() -> None:
    """Give freed memory back to the system, after a step that needed much more than a query does."""
    pa.default_memory_pool().release_unused()
    if _has_glibc():
        ctypes.CDLL(None).malloc_trim(0)


def _has_glibc() -> bool:
    return platform.system() == "Linux" and platform.libc_ver()[0] == "glibc"
