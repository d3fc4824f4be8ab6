"""What came with a live result beats what its sample remembers."""

from dataclasses import replace

from ..engines.analysis import Query
from ..sources.base import text_digest
from ..summaries.summary import Summary
from .base import ResultList

_FEWEST_TERMS_KEPT = 0.8  # A share below 1, as engines cut snippets in the middle of words.


def without_outdated_samples(results: ResultList, query: Query, summary: Summary) -> ResultList:
    """The list, in which a result counts as unsampled unless its sampled text agrees with what it shows."""
    if results.digests is None:
        return results
    outdated = []
    for at, row in enumerate(results.sample_rows.tolist()):
        if row < 0:
            continue
        if digest := results.digests[at]:
            is_current = digest == text_digest(summary.csi.text(row))
        else:
            shown = summary.analyzer.terms(results.texts[at] if results.texts else "")
            is_current = _could_be_source_of(shown, summary.csi.terms(row), query)
        if not is_current:
            outdated.append(at)
    if not outdated:
        return results
    rows = results.sample_rows.copy()
    rows[outdated] = -1
    return replace(results, sample_rows=rows)


def _could_be_source_of(shown: list[str], sampled: list[str], query: Query) -> bool:
    """Release 0.1 stored snippets unmarked, so a text no longer than a snippet may be one."""
    missing = set(shown).difference(sampled)
    mostly_kept = len(missing) <= (1 - _FEWEST_TERMS_KEPT) * len(set(shown))
    return len(sampled) > len(shown) and mostly_kept and missing.isdisjoint(query.terms)
