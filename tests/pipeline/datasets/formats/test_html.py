import pytest

from pipeline.datasets.formats.html import html_to_text


@pytest.mark.parametrize(
    ("page", "expected"),
    [
        ("", ("", "")),
        ("<!-- nothing -->", ("", "")),
        ("<meta charset=latin-1><title>é</title><p>a<p>b<br>c", ("é", "a b c")),
        ("<html><body>a</body></html><p>after", ("", "a after")),
        ("<a title='x > y'>a</a> < b <![if x]>c", ("", "a < b c")),
        ("<noframes><p>a</p></noframes>", ("", "a")),
        ("<div>" * 5000 + "deep", ("", "deep")),
    ],
    ids=range(7),
)
def test_html(page, expected):
    assert html_to_text(page) == expected
