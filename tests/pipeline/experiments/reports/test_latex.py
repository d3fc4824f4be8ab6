import shutil
import string
import subprocess

import pytest

from pipeline.experiments.reports.latex import PaperTable
from pipeline.experiments.reports.latex_text import escaped

UNTIDY = ["[x] 50% a&b #1 $5", r"*\input{x}", "<a>|--b", "Müller-ß-β", "中😀\x00", string.punctuation]
DOCUMENT = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}\input{table}\end{document}"


def table(labels):
    rows = [{"system": label, "AP": n / 100, "change": -0.05, "p": None} for n, label in enumerate(labels)]
    settings = {label: {"depth": label, "merger": "m"} for label in labels if label != "central"}
    signs = {(labels[0], "AP"): -1, (labels[1], "AP"): 1}
    caption, best = f"On {' '.join(UNTIDY)}.", {(labels[1], "AP")}
    return PaperTable(
        rows, ["AP", "change", "p"], settings, caption, "tab:x", best, signs, "100% of a"
    ).latex()


def test_the_table_has_rules_marks_and_a_caption_that_explains_them():
    lines = table(["a", "b", "central"]).splitlines()
    assert lines[lines.index(r"\toprule") + 1 : lines.index(r"\bottomrule")] == [
        r"Depth & Merger & AP & Change & p \\",
        r"\midrule",
        r"a & m & 0.0000\rlap{$^\downarrow$} & $-$5.0\% & -- \\",
        r"b & m & \textbf{0.0100}\rlap{$^\uparrow$} & $-$5.0\% & -- \\",
        r"\midrule",
        r"\multicolumn{2}{l}{central} & 0.0200 & $-$5.0\% & -- \\",
    ]
    [caption] = (line for line in lines if line.startswith(r"\caption"))
    assert all(words in caption for words in ("bold", "do not compete", r"\uparrow", r"100\% of a", "0.05"))


@pytest.mark.slow
@pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs pdflatex, poppler"
)
@pytest.mark.parametrize("labels", [UNTIDY, [f"row{n}" for n in range(63)]])
def test_it_compiles_and_fits_the_page(tmp_path, labels):
    alphabets = escaped(" ".join(map(chr, [*range(0x250), *range(0x370, 0x400), *range(0x2010, 0x2020)])))
    (tmp_path / "table.tex").write_text(table([*labels, "central"]) + alphabets, encoding="ascii")
    (tmp_path / "paper.tex").write_text(DOCUMENT.replace(r"\input", r"\raggedright\input"))
    options = {"cwd": tmp_path, "capture_output": True, "text": True, "timeout": 100}
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "paper.tex"], **options)
    assert done.returncode == 0, done.stdout
    assert "Overfull" not in done.stdout and "too large" not in done.stdout
    printed = subprocess.run(["pdftotext", "-layout", "paper.pdf", "-"], **options).stdout
    assert all(text in printed for text in ("[x] 50% a&b #1", "<a>|--b", "input{x}", "[U+1F600]", "central"))
    assert printed.count("5.0%") == len(labels) + 1
