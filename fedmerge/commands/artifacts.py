"""`fedmerge artifacts`: list, show and remove what the pipeline stored."""

import argparse
from datetime import UTC, datetime, timedelta
from pathlib import Path

from pipeline.core.errors import InputError
from pipeline.experiments.reports.tables import as_text
from pipeline.store.artifact import Artifact, read_parquet
from pipeline.store.store import Store

CONFIGURED = ("data_dir",)
_NAMING_THE_DATA = ("federation", "corpus", "dataset", "topics", "qrels")
_ROWS_SHOWN = 5
_CHARACTERS_SHOWN = 40


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's flags."""
    parser.add_argument(
        "action",
        nargs="?",
        choices=("list", "show", "remove"),
        default="list",
        help="what to do (default: list)",
    )
    parser.add_argument(
        "keys", nargs="*", metavar="KEY", help="only the artifacts whose keys start with this"
    )
    parser.add_argument(
        "--data-dir", default="data", help="the folder that holds the artifacts (default: data)"
    )
    parser.add_argument("--stage", default="", help="only the artifacts of this stage")
    parser.add_argument("--older-than", type=float, metavar="DAYS", help="only the artifacts older than this")
    parser.add_argument(
        "--dry-run", action="store_true", help="list what `remove` would delete, and delete nothing"
    )


def run(arguments: argparse.Namespace) -> None:
    """Carry out the action on the artifacts that fit."""
    store = Store(arguments.data_dir)
    narrowed = arguments.keys or arguments.stage or arguments.older_than is not None
    if arguments.action == "remove" and not narrowed:
        raise InputError("say what to remove: a KEY, --stage or --older-than")
    found = [artifact for artifact in store.all(arguments.stage) if _fits(artifact, arguments)]
    if (arguments.keys and not found) or (arguments.action == "show" and len(found) != 1):
        raise InputError(
            f"{len(found)} artifacts in {store.root} match; give one KEY from `fedmerge artifacts list`"
        )
    if arguments.action == "show":
        _show(store, found[0])
    elif arguments.action == "list":
        _list(store, found)
    else:
        # Samples of live sources cost real requests, so they go only when named.
        _remove(
            store, [one for one in found if arguments.keys or not _is_live_sample(one)], arguments.dry_run
        )


def _fits(artifact: Artifact, arguments: argparse.Namespace) -> bool:
    starts = tuple(Path(key).name for key in arguments.keys)
    days = (datetime.now(UTC) - artifact.created) / timedelta(days=1)
    return artifact.path.name.startswith(starts or "") and days >= (arguments.older_than or 0)


def _is_live_sample(artifact: Artifact) -> bool:
    return artifact.manifest["stage"] == "sample" and not artifact.manifest["upstream"]


def _list(store: Store, artifacts: list[Artifact]) -> None:
    print(as_text([_row(one) for one in artifacts]) if artifacts else f"no such artifacts in {store.root}")


def _remove(store: Store, artifacts: list[Artifact], dry_run: bool) -> None:
    _list(store, artifacts)
    for artifact in [] if dry_run else artifacts:
        store.remove(artifact)
    print(f"{'would remove' if dry_run else 'removed'} {len(artifacts)} artifacts")


def _row(artifact: Artifact) -> dict[str, object]:
    manifest = artifact.manifest
    own = " ".join(f"{name}={value}" for name, value in manifest["parameters"].items() if value is not None)
    data = [manifest["settings"].get(name) for name in _NAMING_THE_DATA]
    return {
        "stage": manifest["stage"],
        "key": manifest["key"],
        "created": f"{artifact.created:%Y-%m-%dT%H:%M}",
        "kB": sum(manifest["files"].values()) // 1000,
        "dataset": next(filter(None, data), ""),
        "parameters": own if artifact.exists() else f"DAMAGED {own}",
    }


def _show(store: Store, artifact: Artifact) -> None:
    print(artifact.path)
    _list(store, _lineage(store, artifact))
    for table, count in artifact.manifest["rows"].items():
        print(f"\n{table}: {count} rows")
        if count and artifact.exists():
            _show_first_rows(artifact.files(table)[0])


def _lineage(store: Store, artifact: Artifact) -> list[Artifact]:
    found = [artifact]
    for known in found:  # Grows as it is walked.
        above = dict.fromkeys(Artifact(store.root / name) for name in known.manifest["upstream"])
        found += [other for other in above if other not in found and other.exists()]
    return found


def _show_first_rows(file: Path) -> None:
    if rows := read_parquet(file, group=0).slice(0, _ROWS_SHOWN).to_pylist():
        print(
            as_text([{name: str(value)[:_CHARACTERS_SHOWN] for name, value in row.items()} for row in rows])
        )
