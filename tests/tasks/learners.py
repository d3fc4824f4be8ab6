"""Methods whose models hold all that they were shown, so that a stale model differs from a fresh one."""

import fedmerge


def shown(training):
    examples = [
        {
            "terms": list(one.query.terms),
            "lists": [[each.ids, each.scores, each.sample_rows, each.texts] for each in one.lists],
            "grades": one.grades,
            "top": None if one.grades else one.merged_top(5),
        }
        for one in training.examples
    ]
    return {"examples": examples, "sizes": training.summary.sizes, "seed": training.seed}


class RecordingSelector(fedmerge.Selector):
    learns_from = "log"

    def learn(self, training):
        return shown(training)

    def score(self, request):
        return request.model["sizes"]


class RecordingMerger(fedmerge.Merger):
    learns_from = "judgments"

    def learn(self, training):
        return shown(training)

    def score(self, request):
        return [results.scores for results in request.lists]


class TermRecorder(fedmerge.Merger):
    """It scores 1 if a training query had the unstemmed term `purring`, and else 0."""

    uses_summary = False
    learns_from = "log"

    def learn(self, training):
        return {"terms": sorted({term for example in training.examples for term in example.query.terms})}

    def score(self, request):
        return [results.scores * 0 + ("purring" in request.model["terms"]) for results in request.lists]


class Picky(fedmerge.Merger):
    """It warns of any engines."""

    uses_summary = False

    def check_engines(self, engines):
        return f"warning about {engines}"

    def score(self, request):
        return [results.scores for results in request.lists]
