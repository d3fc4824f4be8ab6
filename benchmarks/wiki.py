"""Build the wiki collection, in BEIR's layout, from a clone of github.com/wenhuchen/OTT-QA.

python -m benchmarks.wiki OTT-QA collections/wiki

The documents are the Wikipedia passages that OTT-QA's training and development tables link to. The queries
are its development questions. A passage is relevant to a question if the answer was traced to that passage.
"""

import argparse
import json
import tempfile
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import Any

from pipeline.core.errors import InputError

_PASSAGES = "data/traindev_request_tok"
_QUESTIONS = "released_data/dev.traced.json"
_LINK_PREFIX = "/wiki/"
_MEASURED_COUNTS = (178_775, 1_834, 3_572)
"""The passages, queries and judgments of the copy that docs/results was measured on."""


def build(source: Path, target: Path) -> tuple[int, int, int]:
    """Write the collection to a new folder, and return its numbers of passages, queries and judgments."""
    if target.exists():
        raise InputError(f"{target} already exists; name a new folder")
    passages = _passages(source / _PASSAGES)
    questions = _questions(source / _QUESTIONS, passages)
    documents = ({"_id": id, "title": id.replace("_", " "), "text": text} for id, text in passages.items())
    queries = [{"_id": id, "text": text} for id, text, _ in questions]
    judgments = [f"{id}\t{passage}\t1" for id, _, relevant in questions for passage in relevant]
    target.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(dir=target.parent) as scratch:
        draft = Path(scratch, "wiki")
        (draft / "qrels").mkdir(parents=True)
        _write(draft / "corpus.jsonl", (json.dumps(record, ensure_ascii=False) for record in documents))
        _write(draft / "queries.jsonl", (json.dumps(record, ensure_ascii=False) for record in queries))
        _write(draft / "qrels" / "test.tsv", ["query-id\tcorpus-id\tscore", *judgments])
        draft.rename(target)
    return len(passages), len(queries), len(judgments)


def _passages(folder: Path) -> dict[str, str]:
    """Read each passage's text by its page's name. Many tables link to one page, and the first one counts."""
    files = sorted(folder.glob("*.json"))
    if not files:
        raise InputError(f"{folder} holds no JSON files; give the folder of a clone of OTT-QA")
    passages: dict[str, str] = {}
    for file in files:
        texts = _read(file)
        if not isinstance(texts, dict) or not all(isinstance(text, str) for text in texts.values()):
            raise InputError(f"{file} must map each link to the text of its passage")
        for link, text in texts.items():
            if text.strip():
                passages.setdefault(link.removeprefix(_LINK_PREFIX), text)
    return passages


def _questions(file: Path, passages: Collection[str]) -> list[tuple[str, str, list[str]]]:
    """Read the id, text and relevant passages of each question whose answer is in one of the passages."""
    questions = []
    try:
        for question in _read(file):
            links = [link for _, _, link, kind in question["answer-node"] if kind == "passage"]
            pages = dict.fromkeys(link.removeprefix(_LINK_PREFIX) for link in links)
            if relevant := [page for page in pages if page in passages]:
                questions.append((question["question_id"], question["question"], relevant))
    except InputError:
        raise
    except (AttributeError, KeyError, TypeError, ValueError) as error:
        raise InputError(f"{file} is not a list of OTT-QA's traced questions: {error!r}") from None
    return questions


def _read(file: Path) -> Any:
    try:
        return json.loads(file.read_bytes())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {file}: {error}") from None


def _write(file: Path, lines: Iterable[str]) -> None:
    with file.open("w", encoding="utf-8", newline="\n") as stream:
        stream.writelines(f"{line}\n" for line in lines)


def main(argv: Sequence[str] | None = None) -> None:
    """Build the collection, and say whether it is as large as the copy that was measured."""
    parser = argparse.ArgumentParser(description="Build the wiki collection from a clone of OTT-QA.")
    parser.add_argument("source", type=Path, help="the clone")
    parser.add_argument("target", type=Path, help="the folder to create")
    options = parser.parse_args(argv)
    try:
        counts = build(options.source, options.target)
    except (InputError, OSError) as error:
        raise SystemExit(f"error: {error}") from None
    sizes = "{:,} passages, {:,} queries and {:,} judgments"
    print(f"wrote {sizes.format(*counts)} to {options.target}")
    print("left out: empty passages, and questions whose answer is in no passage")
    if counts != _MEASURED_COUNTS:
        print(f"note: the manual's figures come from {sizes.format(*_MEASURED_COUNTS)}, so yours will differ")


if __name__ == "__main__":
    main()
