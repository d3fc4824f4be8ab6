"""A pytest plugin for `make mutants`, which leaves out whole experiments because they are too slow there."""

_DATASET_FIXTURES = {"here", "lab", "shared_data"}


def pytest_collection_modifyitems(items):
    items[:] = [item for item in items if _DATASET_FIXTURES.isdisjoint(item.fixturenames)]
