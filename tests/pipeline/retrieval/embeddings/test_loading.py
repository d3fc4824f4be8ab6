"""The key under which an embedder's vectors are stored."""

import hashlib

from pipeline.retrieval.embeddings.loading import make_embedder


def test_the_key_of_stored_vectors_holds_none_of_the_projects_code():
    embedder = make_embedder("http://127.0.0.1:1/v1:model=m,max_words=9")
    identity = hashlib.sha256(b'["http://127.0.0.1:1/v1", "m"]').hexdigest()[:16]
    spelled = f'["{identity}", {{"max_words": 9}}, 1]'
    assert embedder.key == hashlib.sha256(spelled.encode()).hexdigest()[:16]
