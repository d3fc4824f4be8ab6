import pytest

from pipeline.core.errors import InputError
from pipeline.experiments.run_files.fusion import read_aligned_runs, run_merger, run_weights
from pipeline.merging.base import MERGERS


@pytest.mark.parametrize(
    ("method", "norm", "weighted", "expected"),
    [
        ("combsum", None, False, "combsum"),
        ("combsum ", "sum", True, "combsum:norm=sum,weighted=true"),
        ("sdm:k=2", "sum", False, "sdm:k=2,norm=sum"),
        ("rrf:", None, True, "rrf:weighted=true"),
        ("rrf:weighted=true", None, True, "rrf:weighted=true"),
        ("cvv", None, True, "cvv"),
        ("condorcet", None, True, "condorcet:weighted=true"),
        ("weighted-round-robin", None, True, "weighted-round-robin"),
    ],
)
def test_flags_are_added_to_the_method(method, norm, weighted, expected):
    warnings = []
    assert run_merger(method, norm, weighted, warnings.append) == MERGERS.parse(expected)
    assert warnings == []


def test_a_norm_that_has_no_effect_is_named():
    warnings = []
    assert run_merger("rrf", "sum", False, warnings.append) == MERGERS.parse("rrf")
    assert warnings == ["rrf takes no --norm, so it is ignored"]


@pytest.mark.parametrize(
    ("method", "message"),
    [
        (
            "ssl",
            "ssl needs more than run files; choose from bayes, .*borda, .*zscore, or your own with uses_s",
        ),
        ("raw", "raw takes no --weights"),
    ],
)
def test_a_method_that_does_not_fit_is_refused(method, message):
    with pytest.raises(InputError, match=message):
        run_merger(method, None, True, print)


@pytest.mark.parametrize(("text", "expected"), [(None, [1, 1]), ("0.5,3", [0.5, 3]), ("2 1", [2, 1])])
def test_weights(text, expected):
    assert run_weights(text, 2) == expected


@pytest.mark.parametrize("text", ["1", "1 0", "1 inf", "1 x"])
def test_bad_weights(text):
    with pytest.raises(InputError, match=f"2 positive numbers, one for each run, not '{text}'"):
        run_weights(text, 2)


def aligned(folder, *runs):
    """Each run is given as its (query, document) pairs."""
    paths = [folder / f"{number}.trec" for number in range(len(runs))]
    for path, pairs in zip(paths, runs, strict=True):
        path.write_text("".join(f"{q} Q0 {doc} {n} {9 - n} run\n" for n, (q, doc) in enumerate(pairs, 1)))
    notes = []
    tables = read_aligned_runs(paths, "utf-8", notes.append)
    return [[(row["query_id"], row["doc_id"]) for row in table.to_pylist()] for table in tables], notes


@pytest.mark.parametrize("spelling", ["007", "7.txt"])
def test_later_runs_take_the_earlier_spelling(tmp_path, spelling):
    first = [("1", "7"), ("1", "a%20b")]
    runs, notes = aligned(tmp_path, first, [("01", spelling)])
    assert runs == [first, [("1", "7")]]
    assert [note.split(": ")[0] for note in notes] == [str(tmp_path / "1.trec")] * 2


def test_a_run_that_shares_no_query_is_named(tmp_path):
    _, [note] = aligned(tmp_path, [("a", "x")], [("b", "x")])
    assert note.endswith("1.trec: it shares no query with the runs before it: it has 'b' and they have 'a'")
