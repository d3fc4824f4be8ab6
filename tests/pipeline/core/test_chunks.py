"""Arrow's texts, read straight from their buffers."""

import pyarrow as pa
import pytest

from pipeline.core.arrow import last_bytes

TEXTS = ["skipped", "a", "", "東京", "exactly8", "longer than eight", "a"]


@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
def test_the_last_bytes_hold_nothing_of_the_text_before(kind):
    expected = [int.from_bytes(text.encode()[-8:], "little") for text in TEXTS[1:]]
    assert last_bytes(pa.array(TEXTS, kind)[1:]).tolist() == expected
