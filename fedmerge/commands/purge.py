"""`fedmerge purge`."""

import argparse
import sys

from fedmerge.commands._shared import add_federation, federation_file
from pipeline.broker.federation import load_federation
from pipeline.broker.models import file_embedder
from pipeline.broker.purging import Purge


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_federation(parser, methods=False)
    parser.add_argument("source", help="the name of the document's source")
    parser.add_argument("id", help="the document's id, as in a hit")


def run(arguments: argparse.Namespace) -> int:
    """Purge the document; 1 if it may remain somewhere."""
    federation = load_federation(federation_file(arguments.federation))
    purge = Purge(federation, arguments.source, arguments.id)
    purge.run(lambda: file_embedder(federation, federation.data_dir / "digests"))
    for line in purge.removed:
        print(f"removed {line}")
    if not purge.texts:
        print(f"no sample of {arguments.source} that could be read has a document {arguments.id!r}")
    for line in purge.not_reached:
        print(f"not reached: {line}", file=sys.stderr)
    return 1 if purge.not_reached else 0
