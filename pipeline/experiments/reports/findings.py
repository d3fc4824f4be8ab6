"""The papers' findings, each as two sets of settings and the expected difference between them."""

from dataclasses import dataclass, field
from typing import Any, Literal

LEVEL_MARGIN = 0.05
"""How far apart two systems may be, relatively, and still count as level."""


@dataclass(frozen=True)
class Finding:
    """A paper's claim about the P@10 of `system` against `baseline`.

    Both also use the settings in `shared`. `reported` is the paper's figure.
    """

    claim: str
    expected: Literal["better", "worse", "level"]
    reported: str
    system: dict[str, Any]
    baseline: dict[str, Any]
    shared: dict[str, Any] = field(default_factory=dict)

    def verdict(self, change: float, p: float) -> str:
        if self.expected == "level" and abs(change) <= LEVEL_MARGIN:
            return "holds"
        if p >= 0.05:
            return "not significant"
        return "holds" if self.expected == ("better" if change > 0 else "worse") else "does not hold"


def _versus(
    system: str, baseline: str, expected: Any, reported: str, where: str = "", **shared: Any
) -> Finding:
    claim = f"{system} against {baseline}" + (f", {where}" if where else "")
    return Finding(claim, expected, reported, {"merger": system}, {"merger": baseline}, shared)


def findings(sample_size: int, asked: int = 10) -> dict[str, list[Finding]]:
    """The findings of each paper. Where two figures are given, the testbeds are by source and by topic.

    `sample_size` stands for the papers' 300 documents, and `asked` for their 10 collections.
    """
    return {
        "ssl": _ssl(sample_size, sample_size * 7 // 3, max(asked // 2, 1)),
        "lm": _lm(),
        "hybrid": _hybrid(),
        "overlap": _overlap(),
    }


def _ssl(small: int, large: int, fewer: int) -> list[Finding]:
    engines = {
        "inquery lm": "+10%, +99%",
        "inquery vsm": "+13%, +86%",
        "lm vsm": "+7%, +73%",
        "inquery lm vsm": "+13%, +54%",
    }
    samples = {(large, small): "-4%, -5%", (small, large): "+2%, +5%", (large, large): "+3%, +6%"}
    return [
        *(
            _versus("ssl", "cori", "better", figure, names, engines=names)
            for names, figure in engines.items()
        ),
        _versus("ssl", "cori", "better", "+1%, +20%", "half as many collections", top_collections=fewer),
        _versus("ssl", "cori", "better", "+13%, +36%", "no scores", hide_scores=True),
        _versus("ssl", "cori", "better", "plotted", "lm selection and CSI", selector="lm", csi_model="lm"),
        _versus(
            "ssl:pooled=true", "cori:cooperative=true", "better", "+3%, +5%", "inquery", engines="inquery"
        ),
        _versus("ssl:pooled=true", "ssl", "better", "+19%, +7%", "inquery", engines="inquery"),
        *(_versus(f"cori:k={k}", "cori", "level", "plotted") for k in ("0", "2", "inf")),
        *(
            Finding(
                f"ssl, {select} to select and {merge} to merge, against {small}",
                "worse" if merge < select else "better",
                figure,
                {"selection_sample_size": select, "sample_size": merge},
                {},
                {"merger": "ssl"},
            )
            for (select, merge), figure in samples.items()
        ),
        *(
            Finding(
                f"ssl, depth {depth} with downloads, against 1,000",
                "level",
                figure,
                {"merger": "ssl:downloads=true", "depth": depth},
                {"merger": "ssl"},
            )
            for depth, figure in ((50, "+6%, +1%"), (100, "+2%, +1%"))
        ),
    ]


def _lm() -> list[Finding]:
    lm, cori = {"engines": "lm", "selector": "lm", "merger": "lm"}, {"engines": "inquery", "merger": "cori"}
    cooperative, shared = cori | {"merger": "cori:cooperative=true"}, {"depth": 100}
    return [
        Finding("language models against CORI", "better", "+15%, +7%", lm, cori, shared),
        Finding("language models against cooperative CORI", "level", "+5%, -2%", lm, cooperative, shared),
        Finding("cooperative CORI against CORI", "better", "+10%, +9%", cooperative, cori, shared),
        *(
            _versus(f"lm:beta={beta}", "lm", "level", "similar", engines="lm", selector="lm", depth=100)
            for beta in (1, 99)
        ),
    ]


def _hybrid() -> list[Finding]:
    return [
        *(
            _versus("hybrid", other, expected, figure, f"depth {depth}", depth=depth)
            for depth, gain, saving in (
                (10, "up to +85%", "level; 2.5 downloads a list for 9"),
                (100, "better", "level"),
            )
            for other, expected, figure in (
                ("cori", "better", gain),
                ("ssl", "better", gain),
                ("download", "level", saving),
            )
        ),
        *(
            _versus(f"{name}:bytes={size}", name, "level", "slightly lower", depth=10)
            for name in ("hybrid", "download")
            for size in (2000, 3000)
        ),
    ]


def _overlap() -> list[Finding]:
    def at(rate: float, system: str, baseline: str, expected: str, reported: str) -> Finding:
        shared = {
            "partition": f"overlap:rate={rate}",
            "collections": 5,
            "top_collections": 5,
            "selector": "all",
            "depth": 100,
        }
        return _versus(system, baseline, expected, reported, f"overlap {rate}", **shared)

    bands = {0.1: (-3, 0, -16), 0.3: (-1, 0, -22), 0.5: (5, 6, -8), 0.7: (7, 7, -2), 0.9: (6, 5, 4)}
    return [
        *(
            at(
                rate,
                name,
                "round-robin",
                "level" if abs(change) < 5 else "better" if change > 0 else "worse",
                f"{change:+}%",
            )
            for rate, changes in bands.items()
            for name, change in zip(("sdm", "mem", "combmnz"), changes, strict=True)
        ),
        at(0.5, "borda", "round-robin", "worse", "-5%"),
        at(0.1, "sdm:norm=regression", "sdm", "worse", "-7%"),
        at(0.3, "sdm:norm=regression", "sdm", "worse", "-12%"),
        *(at(0.5, f"sdm:k={k}", "sdm", "level", "plotted") for k in (0.2, 0.6)),
        *(at(rate, "bayes", "bayes:ranks=true", "better", "+10% to +15%") for rate in (0.5, 0.9)),
    ]
