"""A search engine over the corpus's documents about the sky. It logs its queries in `searched.log`."""

import json
import os
from pathlib import Path

HERE = Path(__file__).parent


def search(query, k):
    log = HERE / "searched.log"
    log.touch()
    if len(log.read_text().splitlines()) >= int(os.environ.get("SKY_FAILS_AFTER", 10**6)):
        raise ConnectionError("the engine is down")
    with log.open("a") as lines:
        lines.write(query + "\n")
    lines = (HERE / "corpus.jsonl").read_text().splitlines()
    documents = [row for row in map(json.loads, lines) if row["source"] == "sky"]
    hits = [row | {"score": sum(map(row["text"].split().count, query.split()))} for row in documents]
    return sorted((hit for hit in hits if hit["score"]), key=lambda hit: -hit["score"])[:k]
