"""An embedder that counts words in eight buckets, and a reranker. Encoded texts go to `embedded.log`."""

import zlib
from pathlib import Path


def embed(texts):
    with Path(__file__).with_name("embedded.log").open("a") as log:
        log.writelines(" ".join(text.split()) + "\n" for text in texts)
    buckets = [[zlib.crc32(word.encode()) % 8 for word in text.split()] for text in texts]
    return [[row.count(bucket) for bucket in range(8)] for row in buckets]


def rerank(query, texts):
    return [len(text) for text in texts]
