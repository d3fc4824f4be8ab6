"""The methods that use topics, in a broker."""

import pytest

from fedmerge import Broker
from tests.pipeline.broker.test_objects import CARS, PETS, searcher


@pytest.mark.slow
@pytest.mark.parametrize("selector", ["hierarchical{}", "two-stage-lm{}", "cluster-lm"])
@pytest.mark.parametrize("has_file", [False, True])
def test_a_broker_probes_shrinks_and_selects_by_topics(tmp_path, selector, has_file):
    (tmp_path / "topics.csv").write_text("topic,words,sources\nPets,cat dog,\nCars,wheel,bare\n")
    file = f":file={tmp_path}/topics.csv" if has_file else ""
    sources = {"pets": searcher(PETS), "cars": searcher(CARS), "bare": searcher({})}
    options = {"probes": f"focused{file}", "summary": f"shrinkage{file}", "sample_size": 6}
    with Broker(sources, selector=selector.format(file), top_collections=1, **options) as broker:
        assert broker.search("wheel").hits
        assert [done["documents"] for done in broker.sample().values()] == [6, 6, 0]
        assert list(broker.search("wheel", k=2).asked) == ["cars", "bare"]
        assert list(broker.search("cat", k=2).asked) == ["pets", "bare"]
        assert not broker.search("zebra").hits
        assert broker.search("the").hits
