"""The disk cache of embeddings."""

from dataclasses import replace

import pytest

from pipeline.core.errors import EmbedderError
from pipeline.retrieval.embeddings import cache
from pipeline.retrieval.embeddings.cache import with_disk_cache
from pipeline.retrieval.embeddings.embedder import Embedder


@pytest.fixture
def encoded():
    return []


@pytest.fixture
def embedder(encoded):
    def encode(texts, role):
        encoded.extend(texts)
        return [
            [1, 0, 0] if role == "query" else [0, text.endswith("a"), text.endswith("b")] for text in texts
        ]

    return Embedder("mine", "k", encode)


def test_a_query_and_a_document_with_one_text_have_their_own_vectors(embedder, tmp_path):
    for _ in range(2):
        stored = with_disk_cache(embedder, tmp_path)
        assert stored.documents(["a"]).tolist() == [[0, 1, 0]]
        assert stored.queries(["a"]).tolist() == [[1, 0, 0]]


def test_each_text_is_encoded_once_whichever_process_needs_it(embedder, encoded, tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_TEXTS_PER_FILE", 2)
    one, other = (with_disk_cache(embedder, tmp_path) for _ in range(2))
    assert one.documents(["a", "b", "a", "ca"]).argmax(axis=1).tolist() == [1, 2, 1, 1]
    assert other.documents(["cb", "ca", "b"]).argmax(axis=1).tolist() == [2, 1, 2]
    assert encoded == ["a", "b", "ca", "cb"]
    assert [file.suffix for file in (tmp_path / "vectors/v1-k").iterdir()] == [".parquet"] * 3


def test_a_private_cache_has_a_closed_folder_of_its_own(embedder, tmp_path):
    with_disk_cache(embedder, tmp_path, private=True).documents(["a"])
    [folder] = (tmp_path / "vectors").iterdir()
    assert (folder.name, folder.stat().st_mode & 0o777) == ("v1-k-private", 0o700)


def test_only_the_given_documents_are_kept(embedder, encoded, tmp_path):
    embedder = replace(embedder, document_prefix="d ")
    with_disk_cache(embedder, tmp_path).documents(["a", "b"])
    with_disk_cache(embedder, tmp_path).keep_only(["b"])
    files = list(tmp_path.rglob("*.parquet"))
    with_disk_cache(embedder, tmp_path).keep_only(["b"])
    assert list(tmp_path.rglob("*.parquet")) == files
    assert with_disk_cache(embedder, tmp_path).documents(["a", "b"]).argmax(axis=1).tolist() == [1, 2]
    assert encoded == ["d a", "d b", "d a"]
    with_disk_cache(embedder, tmp_path).keep_only([])
    assert not list(tmp_path.rglob("*.parquet"))


def test_a_damaged_file_is_named(embedder, tmp_path):
    with_disk_cache(embedder, tmp_path).documents(["a"])
    [file] = tmp_path.rglob("*.parquet")
    content = bytearray(file.read_bytes())
    content[content.index(cache._digest("a", "document"))] ^= 1
    file.write_bytes(content)
    with pytest.raises(EmbedderError, match=f"{file.name} is damaged; delete it"):
        with_disk_cache(embedder, tmp_path).documents(["a"])


def test_vectors_of_another_length_are_not_stored(embedder, tmp_path):
    with_disk_cache(embedder, tmp_path).documents(["a"])
    shorter = replace(embedder, encode=lambda texts, role: [[1, 0]])
    with pytest.raises(EmbedderError, match="mine gave vectors of different lengths"):
        with_disk_cache(shorter, tmp_path).documents(["b"])
    assert len(list(tmp_path.rglob("*.parquet"))) == 1


def test_a_folder_that_cannot_be_written_is_named(embedder, tmp_path):
    (tmp_path / "vectors").touch()
    with pytest.raises(EmbedderError, match="cannot store vectors in .*v1-k"):
        with_disk_cache(embedder, tmp_path).documents(["a"])


def test_the_folder_of_an_earlier_key_serves_until_the_present_key_has_one(embedder, tmp_path):
    embedder = replace(embedder, earlier_keys=lambda: ["absent", "old"])
    for made in ("v1-old", "v1-k"):
        (tmp_path / "vectors" / made).mkdir(parents=True)
        assert with_disk_cache(embedder, tmp_path).folder.name == made
