"""The identity under which a live source's samples are stored."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from ...core.errors import InputError
from ...core.files import locked, replacing
from ..federation import Federation, load_federation
from .location import is_known, location

_FILE = "sample-claims.json"
_VERSION = 1


def read_claims(data_dir: Path) -> dict[str, list[str]]:
    """For each claimed fingerprint, the digests by which its owner is known."""
    path = data_dir / _FILE
    try:
        stored = json.loads(path.read_bytes())
        version = stored["version"]
        if version == _VERSION:
            return {fingerprint: list(owner) for fingerprint, owner in stored["claims"].items()}
    except FileNotFoundError:
        return {}
    except (ValueError, KeyError, TypeError, AttributeError):
        raise InputError(f"{path} is damaged; delete it, and it will be rebuilt") from None
    raise InputError(f"{path} has version {version!r}; this fedmerge reads version {_VERSION}")


def claim(data_dir: Path, fingerprint: str, claimant: Sequence[str]) -> Sequence[str]:
    """Record the claimant unless another came first, and return the owner.

    A folder that cannot be written to records nothing, and the claimant has the use of its samples.
    """
    with suppress(OSError), locked(data_dir / f".{_FILE}.lock"):
        claims = read_claims(data_dir)
        if fingerprint in claims:
            return claims[fingerprint]
        claims[fingerprint] = list(claimant)
        with suppress(InputError), replacing(data_dir / _FILE) as stream:
            stream.write(json.dumps({"version": _VERSION, "claims": claims}, indent=1).encode())
    return claimant


_DIGITS = 16


def source_identity(
    federation: Federation, name: str, data_dir: Path, sampled_from: Mapping[str, Sequence[str]]
) -> str:
    """16 hex digits that change when the source `name` points elsewhere, and not when a secret does.

    `sampled_from` maps each fingerprint that the samples in `data_dir` carry to the federation paths in
    their manifests. A sample that release 0.1.0 took of this source keeps `federation.fingerprint(name)`;
    the first location to use it claims it, in a file in `data_dir`.
    """
    identity = _digest(federation, name, data_dir)
    released = federation.fingerprint(name)
    if released not in sampled_from or identity in sampled_from:
        return identity
    # With the absolute form, a claim also holds when the data folder alone is moved.
    digests = [identity, _digest(federation, name, None)]
    owner = read_claims(data_dir).get(released)
    if not owner and any(_sampled_elsewhere(federation, name, data_dir, at) for at in sampled_from[released]):
        return identity
    if not is_known(location(federation, name)):  # A variable is unset, so its location is unknown.
        return released
    owner_digests = owner or claim(data_dir, released, digests)
    return identity if set(digests).isdisjoint(owner_digests) else released


def _digest(federation: Federation, name: str, data_dir: Path | None) -> str:
    """Keys stored samples, so its form must never change."""
    content = {
        "location": location(federation, name, data_dir),
        "shared_ids": federation.general["shared_ids"],
    }
    return hashlib.sha256(json.dumps(content, sort_keys=True, default=str).encode()).hexdigest()[:_DIGITS]


def _sampled_elsewhere(federation: Federation, name: str, data_dir: Path, recorded: str) -> bool:
    """Whether the recorded file shares this data folder, and the same options lead elsewhere from it."""
    sampler = _recorded_file(recorded, data_dir)
    if sampler is None:
        return False
    return location(replace(federation, path=sampler), name) != location(federation, name)


def _recorded_file(recorded: str, data_dir: Path) -> Path | None:
    """The federation file at a recorded path, if its own data folder is `data_dir`.

    The folder that the path was typed in is unknown: the current one is tried, then those above the data.
    """
    for folder in (Path.cwd(), *data_dir.resolve().parents):
        path = folder / recorded
        with suppress(InputError, OSError):
            if path.is_file() and load_federation(path).data_dir.samefile(data_dir):
                return path
    return None
