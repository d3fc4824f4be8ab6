from pipeline.experiments.reports.latex_text import escaped


def test_any_text_becomes_ascii():
    assert escaped("e\u0301 ç λ 中\n---") == r"\'{e} \c{c} $\lambda$ {[U+4E2D]} -{}-{}-"
