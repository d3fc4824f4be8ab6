"""The keys under which release 0.2.0 stored vectors, which covered its code and numpy's version."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

import numpy as np

from ...store.keys.digests import digest

_MODULE_DIGESTS = {
    "__init__": "274cddc4c8af0b15",
    "embedding/choosing": "38585b6e0ac6fd73",
    "embedding/embedder": "c423d8d6f73a3e9b",
    "embedding/models": "d5f3fff0ada9d6ba",
    "embedding/server": "2ed666076c1ed889",
    "errors": "0217bd9e7ed8364f",
    "files": "a1ca60167cde0895",
    "importing": "f021468f1cb69b8e",
    "keys/__init__": "1c6d2a27d7faa8e5",
    "keys/digests": "f050a9f412224320",
    "keys/freshness": "4f5ac81be2a50cf6",
    "keys/memo": "e614a2c450cfec10",
    "keys/objects": "3908e805a39d2c4b",
    "keys/project_code": "87c8fe8240afbba0",
    "keys/source": "380f0568d2aee500",
    "keys/user_code": "f5342d0ee3d5e2d1",
    "locks": "269f5d4fbbbd9c70",
}
"""That release's modules, under the names that they had then. This table must never change."""
_NUMPY_VERSIONS = [f"2.{minor}.{patch}" for minor in range(10) for patch in range(10)]
"""numpy may have been upgraded since the vectors were stored."""


class Earlier(NamedTuple):
    """A model's identity in that release, and the time of the last change to what that identity left out."""

    identity: str
    changed_at: float = 0.0


def keys_of_0_2(identity: str, options: Mapping[str, Any]) -> Iterator[str]:
    """Yield each key that the release may have given this model with these options, the likeliest first."""
    files = {f"pipeline/{module}.py": content for module, content in _MODULE_DIGESTS.items()}
    for version in (np.__version__, *reversed(_NUMPY_VERSIONS)):
        yield digest([identity, options, digest([files, [version]])])
