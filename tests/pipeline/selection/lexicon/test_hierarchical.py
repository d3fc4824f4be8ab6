"""The selector `hierarchical`, against values computed independently."""

import pytest

from tests.pipeline.selection.uneven import ranked, select

# For `cat`, cori ranks a (df 5), b and c (4), e (2), d (1), then the rest. Summed, Y has 9 and X has 7;
# within Y, Y/1 has 5 and Y/2 has 4. All have one length, but for the longer c.
DFS = {"a": 5, "b": 4, "c": 4, "d": 1, "e": 2, "f": 0, "g": 0, "h": 0}
CATS = {name: ["cat"] * df + ["dog"] * (6 - df + (name == "c")) for name, df in DFS.items()}
NESTED = "X,a;e;f;h Y/1,c;d Y/2,b;g"


@pytest.mark.parametrize(
    ("rows", "text", "k", "expected"),
    [
        (NESTED, "cat", 2, "cdbgaefh"),
        (NESTED, "cat", 4, "cdbgaefh"),
        (NESTED, "cat", 5, "bcdgaefh"),  # Y is too small to choose within.
        (NESTED, "zebra", 2, "abcdefgh"),
        ("X,e;d Y,f", "cat", 2, "abcedfgh"),  # In no category, a beats X.
        ("X,a;f Y,b;c Z,d;e", "cat", 1, "bcaedfgh"),
    ],
)
def test_hierarchical_goes_down_by_summed_statistics(category_file, rows, text, k, expected):
    arguments = (text, k, CATS, [50] * 8)
    selection = select(f"hierarchical:file={category_file(rows)}", *arguments)
    assert ranked(selection, CATS) == expected
    assert selection.scores.tolist() == select("cori", *arguments).scores.tolist()


def test_hierarchical_counts_a_category_s_length_against_it(category_file):
    samples = {"a": ["cat", "cat", "cat"], "b": ["dog " * 90], "c": ["cat", "cat"], "d": ["dog"]}
    # 3 / (3 + 50 + 150·93/48) is below 2 / (2 + 50 + 150·3/48).
    assert (
        ranked(select(f"hierarchical:file={category_file('X,a;b Y,c;d')}", "cat", 2, samples, [9] * 4))
        == "cdab"
    )
