"""What the `check`, `sample`, `search` and `serve` commands share."""

import argparse
import sys
from contextlib import redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING

from pipeline.broker.broker import Broker
from pipeline.broker.federation import Federation, load_federation
from pipeline.broker.models import open_embedder
from pipeline.broker.samples.stored import stored_sources
from pipeline.broker.samples.summary import sampled_vectors
from pipeline.core.configuration import configured
from pipeline.core.errors import InputError
from pipeline.store.store import Store

if TYPE_CHECKING:
    from pipeline.broker.samples.sampling import SampleRequest

_DEMO = Path("data/demo/federation.toml")
_METHODS = ("selector", "merger")
_MODELS = ("embedder", "reranker")


def add_federation(parser: argparse.ArgumentParser, methods: bool = True) -> None:
    """Add the federation file, and flags for its methods."""
    parser.add_argument(
        "federation", help="the path of a federation file, or `demo` for the built-in example"
    )
    for kind in _METHODS if methods else ():
        parser.add_argument(
            f"--{kind}", help=f"use this {kind} instead of the federation file's; see `fedmerge methods`"
        )
    for kind in _MODELS if methods else ():
        parser.add_argument(
            f"--{kind}", help=f"use this {kind} instead of the federation file's; '' turns it off"
        )


def open_broker(arguments: argparse.Namespace) -> Broker:
    """A method comes from its flag, else from the federation file, else from luigi.cfg."""
    federation = load_federation(federation_file(arguments.federation))
    defaults = {kind: value for kind, value in configured().items() if kind not in federation.written}
    chosen = {kind: getattr(arguments, kind) or defaults.get(kind) for kind in _METHODS}
    for kind in _MODELS:
        flagged = getattr(arguments, kind, None)
        chosen[kind] = defaults.get(kind) if flagged is None else flagged
    return Broker(federation.path, **chosen)


def federation_file(name: str) -> Path:
    """The path of a federation file. The demo's is made and sampled at its first use."""
    if name == "demo" and not _DEMO.exists():
        from pipeline.broker.demo import write_demo_federation  # Slow to import.

        with redirect_stdout(sys.stderr):
            print(f"building the demo federation in {_DEMO.parent}")
            write_demo_federation(_DEMO)
            sample(_DEMO)
    return _DEMO if name == "demo" else Path(name)


def sample(path: Path, request: "SampleRequest | None" = None) -> bool:
    """Whether every source now has its sample. One that fails is reported, and the others go on."""
    from pipeline.broker.samples.sampling import SampleRequest, sample_sources  # Slow to import.

    whole = True
    federation = load_federation(path)
    request = request or SampleRequest()
    for outcome in sample_sources(federation, request):
        if outcome.error:
            print(f"error: {outcome.error}", file=sys.stderr)
            whole = False
            continue
        outcome.artifact.announce("ran" if outcome.taken else "cached")
        if outcome.census:
            outcome.census.announce("ran" if outcome.counted else "cached")
        for note in outcome.summary_notes:
            print(f"  note: {note}")
        if outcome.dropped:
            print(f"  old artifacts of {outcome.source} dropped: {outcome.dropped}")
    return _store_vectors(federation, request.drop_old) and whole


def _store_vectors(federation: Federation, drop_old: bool) -> bool:
    """Whether the samples have their vectors, if the file names an embedder."""
    try:
        if embedder := open_embedder(federation):
            stored = stored_sources(federation, Store(federation.data_dir))
            print(f"sampled documents with a vector: {len(sampled_vectors(embedder, stored, drop_old))}")
            for note in embedder.sample_notes:
                print(f"  note: {note}")
    except InputError as error:
        print(f"error: the samples are kept, but have no vectors: {error}", file=sys.stderr)
        return False
    return True
