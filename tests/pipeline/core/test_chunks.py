"""Arrow's texts, read straight from their buffers."""

import pyarrow as pa
import pytest

from pipeline.core.arrow import last_bytes, text_getter

TEXTS = ["skipped", "a", "", "東京", "exactly8", "longer than eight", "a"]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_texts_by_row_across_sliced_and_empty_chunks(kind):
    texts = pa.array(TEXTS, kind)
    text_at = text_getter(pa.chunked_array([texts[1:3], texts[:0], texts[3:]]))
    assert [text_at(row) for row in range(-6, 6)] == TEXTS[1:] * 2
    with pytest.raises(IndexError):
        text_at(6)


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_the_last_bytes_hold_nothing_of_the_text_before(kind):
    expected = [int.from_bytes(text.encode()[-8:], "little") for text in TEXTS[1:]]
    assert last_bytes(pa.array(TEXTS, kind)[1:]).tolist() == expected
