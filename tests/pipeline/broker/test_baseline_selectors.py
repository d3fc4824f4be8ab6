"""The lesser-known selectors in a broker."""

import pytest

from fedmerge import Broker
from tests.pipeline.broker.test_objects import CARS, PETS, searcher
from tests.pipeline.selection.test_all_selectors import METHODS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("selector", METHODS)
def test_a_broker_selects_beside_empty_and_unsampled_sources(selector, tmp_path):
    sources = {"empty": searcher({}), "pets": searcher(PETS), "cars": searcher(CARS)}
    settings = {"selector": selector, "top_collections": 1, "data_dir": tmp_path}
    with Broker(sources, **settings) as broker:
        broker.sample()
    with Broker(sources | {"new": searcher({"n": "a zebra"})}, **settings) as broker:
        asked = set(broker.search("wheel").asked)
        assert asked - {"empty"} == {"cars", "new"}
        assert [hit.id for hit in broker.search("zebra").hits] == ["n"]
        assert broker.search("the").hits
