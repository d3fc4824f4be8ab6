import pytest

from pipeline.retrieval.analysis import Analyzer
from pipeline.sampling.prose import prose_words

ANALYZER = Analyzer("none")
NO_WORDS = """3f2a9c1 deadbeef 2024 3.14 ٣٤٥ １２３ v18 x getFileName max_retries os.path /usr/lib a@b.org
    550e8400-face-41d4-abba-446655440000 QUJDREVGRw== kqzxwvbt aaaaaa https://example.org/page имяФайла"""


@pytest.mark.parametrize(
    "text",
    [
        "(Rebase) well-known commits, **bold** README.",
        "Größenänderung l'été",
        "Привет, мир",
        "हिन्दी भाषा",
        "اللغة العربية",
        "网络连接中断了。再试一次",
        "ภาษาไทย 한국어 カタカナ",
    ],
)
def test_words_of_any_script_are_kept_and_nothing_else(text):
    assert prose_words(f"{NO_WORDS} {text}", ANALYZER) == set(ANALYZER.words(text)) != set()


def test_an_identifier_inside_unspaced_text_is_left_out():
    assert prose_words("提交3f2a9c1失败", ANALYZER) == {"提交", "失败"}
