"""Made-up systems for the tests of tables and charts."""

import numpy as np
import pyarrow as pa

from pipeline.experiments.reports.charts import charts_of
from pipeline.experiments.reports.significance import COSTS, System

BASE = np.random.default_rng(0).uniform(0.2, 0.6, 12)
NOISE = np.array([3, -1, 4, -1, -5, 9, -2, -6, 5, -3, -5, 2]) / 100


def system(label, values, **costs):
    rows = [
        {"query_id": str(query), "measure": measure, "value": value / divisor}
        for measure, divisor in (("P@5", 1), ("P@30", 2))
        for query, value in enumerate(values)
    ]
    spent = [] if label == "central" else [pa.table({name: [costs.get(name, 1.0)] for name in COSTS})]
    return System(label, [pa.Table.from_pylist(rows)], spent)


def charts(systems, recalls=None):
    return {chart.name: chart for chart in charts_of(systems, systems[0], "P@5", recalls or {})}
