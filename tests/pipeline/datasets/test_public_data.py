import pytest

from pipeline.datasets.dataset import Dataset
from pipeline.evaluation.measures import MEASURES
from pipeline.experiments.context import Context
from tasks.plan import plan
from tasks.stages.evaluate import EvaluateCentral


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "documents", "judged", "figure"),
    [
        ("cranfield", 1400, 225, 0.23),
        ("cisi", 1460, 76, 0.31),
        ("cacm", 3204, 52, 0.27),
        ("scifact", 5183, 300, 0.09),
    ],
)
def test_the_ids_line_up(shared_data, tmp_path, name, documents, judged, figure):
    context = plan(Context.of(dataset=str(shared_data / name), data_dir=str(tmp_path), run_depth=10))
    central = EvaluateCentral(context=context)
    central.run_here()
    values = central.artifact.read("metrics")["value"].to_numpy().reshape(-1, len(MEASURES))
    assert (context.documents, len(values)) == (documents, judged)
    print(name, values[:, MEASURES.index("P@10")].mean())
    assert values[:, MEASURES.index("P@10")].mean() >= figure - 0.02


@pytest.mark.parametrize(
    ("name", "field", "count", "start"),
    [
        ("adhoc.51-100.txt", "", 50, "Airbus Subsidies"),
        ("adhoc.301-350.txt", "title+desc", 50, "International Organized Crime Identify"),
        ("covid-round1.xml", "question", 30, "what is the origin"),
        ("dl19-passage.txt", "", 43, "do goldfish grow"),
        ("web.201-250.txt", "", 50, "raspberry pi"),
    ],
)
def test_topics(shared_data, name, field, count, start):
    queries = Dataset(topics=str(shared_data / f"topics/topics.{name}"), topic_field=field).read_queries()
    assert len(queries) == count
    assert queries["text"][0].as_py().startswith(start)
