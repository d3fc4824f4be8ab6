"""Small corpora for the tests of retrieval."""

import unicodedata

import numpy as np

from pipeline.retrieval.analysis import Analyzer

WORDS = [f"w{number}x" for number in range(40)]
UNEVEN = [(0, 5), (5, 70), (70, 120)]


def short_texts(count):
    """Short, so that many are alike and tie."""
    random = np.random.default_rng(count)
    chances = 1 / np.arange(1, len(WORDS) + 1)
    return [
        " ".join(random.choice(WORDS, random.integers(1, 7), p=chances / chances.sum())) for _ in range(count)
    ]


TEXTS = ["cats cat dog", "dog", "the fish bird"]
ANALYZER = Analyzer()
TERMS = {
    "C++, C# and C": "c c++ c c# c",
    "(v1.2.3).": "v1 2 3 v1.2.3 1.2.3",
    "ERR_CONN_42": "err conn 42 err_conn_42",
    "db01.example.com:5432": "db01 exampl com 5432 db01.example.com:5432 db01.example.com",
    "10.0.0.7": "10 0 0 7 10.0.0.7",
    "/etc/nginx": "nginx etc/nginx",
    "CVE-2021-44228": "cve 2021 44228 cve-2021-44228",
    "WHO's view of IT in the US": "who view it us",
    "WHAT IS IT MADE OF": "made",
    "WHO 报告": "who 报 报告 告",
    "用Go写": "用 go 写",
    "ﾃﾞｨｽｸ": "デ ディ ィ ィス ス スク ク",
    "서버가": "서 서버 버 버가 가",
    "डिस्क, हिन्दी।": "डिस्क हिन्दी",
    unicodedata.normalize("NFD", "Mâbé"): "mabe",
    "Ｃ＋＋ ｄｉｓｋｓ": "c c++ disk",
    "hy\u00adphen Acme™": "hyphen acm",
}
