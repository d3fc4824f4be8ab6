"""Focused probing."""

from collections import Counter
from dataclasses import replace

import pytest

from pipeline.core.errors import InputError
from pipeline.sampling.base import PROBES
from pipeline.sampling.focused import distinctive_words
from pipeline.sampling.qbs import SamplingPlan, sample_source
from tests import toy

TOPICS = """topic,words
Pets,pet fur
Pets/Cats,cat
Pets/Cats/Wild,lynx
Pets/Dogs,dog
Pets/Dogs/Wild,wolf
Cars,wheel
Cars/Vans,van
"""
# Pets covers 30 + 6 and Cars 9, so Pets has 0.8. Of that Cats has 20/30, or 0.53, and Dogs 0.27.
KINDS = {"pet cat": 14, "pet cat fur": 6, "pet dog": 10, "wheel van": 9}
TEXTS = [f"{text} time own{at}x{n}" for at, (text, count) in enumerate(KINDS.items()) for n in range(count)]


def probed(method, texts=TEXTS, size=99, counts=True):
    source = toy.source(texts)
    if not counts:
        search = source.search
        source.search = lambda query, k: replace(search(query, k), total=None)
    strategy = PROBES.parse(method)
    sample = sample_source(source, SamplingPlan(size, 0, toy.ANALYZER, strategy))
    return sample, [probe.word for probe in sample.probes], strategy.remarks(sample)


@pytest.fixture
def file(tmp_path):
    (tmp_path / "topics.csv").write_text(TOPICS)
    return tmp_path / "topics.csv"


@pytest.mark.parametrize(
    ("options", "below", "remark"),
    [
        ("", "cat dog lynx wolf", "Pets/Cats (specificity 0.53), Pets/Dogs (specificity 0.27)"),
        ("specificity=0.3", "cat dog lynx", "Pets/Cats (specificity 0.53)"),
        ("coverage=21,specificity=0.1", "cat dog", "Pets (specificity 0.80)"),
        ("coverage=37", "", "no topic"),
    ],
)
def test_probes_go_down_where_coverage_and_specificity_are_high(file, options, below, remark):
    _, words, remarks = probed(f"focused:file={file},{options}")
    expected = ["pet", "wheel", "fur", *below.split()]
    assert words[: len(expected)] == expected
    assert {"lynx", "wolf"} & set(words) == {"lynx", "wolf"} & set(expected)
    assert remarks == [f"classified under {remark}"]
    assert len(words) == len(set(words))
    assert "time" in words[len(expected) :]  # Random probes go on.


def test_without_hit_counts_the_sample_gives_the_coverage(file):
    _, words, remarks = probed(f"focused:file={file},specificity=0.4,coverage=999", counts=False)
    assert words[:5:2] == ["pet", "wheel", "fur"]
    assert remarks[0].startswith("classified under Pets/Cats (")


def test_a_sample_that_ends_within_a_level_is_not_classified_by_it(file):
    assert probed(f"focused:file={file}", size=6)[2] == ["classified under no topic"]


def test_many_words_that_find_nothing_do_not_end_the_sample(file):
    file.write_text("topic,words\nOther," + " ".join(f"no{n}" for n in range(210)))
    texts = [f"time use number system new first value result method data year n{n}" for n in range(9)]
    assert len(probed(f"focused:file={file}", texts, size=4)[0].documents) == 4


@pytest.mark.parametrize("counts", [True, False])
def test_without_a_file_the_clusters_of_the_sample_give_the_words(counts):
    fields = ("pet fur", "wheel van", "star moon")
    texts = [
        f"time {fields[n % 3]} " + " ".join(f"w{(n + m) % 90}" for m in range(0, 40, 4)) for n in range(90)
    ]
    sample, words, _ = probed("focused", texts, size=45, counts=counts)
    first = sample_source(toy.source(texts), SamplingPlan(20, 0, toy.ANALYZER))
    at_random = list(dict.fromkeys(probe.word for probe in first.probes))
    assert words[: len(at_random)] == at_random
    found = {id for probe in first.probes for id in probe.ids}
    clustered = [Counter(document.text.split()) for document in sample.documents[: len(found)]]
    leading = [own[0] for own in distinctive_words(clustered, at_random)]
    assert words[len(at_random) :: 1 if counts else 2][:3] == leading
    assert len(sample.documents) == 45
    assert len(words) == len(set(words))
    assert probed("focused", texts, size=30, counts=counts)[0].documents == sample.documents[:30]


def test_distinctive_words_are_those_beyond_a_cluster_s_share():
    texts = ["time cat fur"] * 5 + ["time cat"] * 2 + ["time van oil"] * 3 + ["time sun", "time sun oil"] * 2
    found = distinctive_words([Counter(text.split()) for text in texts], {"sun"})
    # Oil is in 5 of 14: the vans have 3 for a share of 1.07, the suns 2 for 1.43.
    assert sorted(found) == [["cat", "fur"], ["van", "oil"]]


def test_a_file_without_words_is_refused(file):
    file.write_text("topic,sources\nPets,a\n")
    with pytest.raises(InputError, match="gives no topic any words"):
        PROBES.parse(f"focused:file={file}")
