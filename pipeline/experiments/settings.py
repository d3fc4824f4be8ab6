"""The settings whose values name a method, a language or a measure, which the schema cannot check."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from ..core.errors import unknown_name
from ..core.method import Family
from ..core.settings import FIELDS, Settings, parse_grade_weights, setting_value
from ..evaluation.measure_names import checked_measures
from ..merging.base import MERGERS
from ..partitioning.base import PARTITIONERS
from ..retrieval.analysis import LANGUAGES
from ..sampling.base import SAMPLING_FAMILIES
from ..selection.base import SELECTORS
from ..selection.expansion import EXPANSIONS
from ..summaries.methods.base import SUMMARIZERS

ENGINES = ("inquery", "lm", "vsm", "bm25", "dense", "boolean")
FAMILIES: dict[str, Family[Any]] = {
    "partition": PARTITIONERS,
    **SAMPLING_FAMILIES,
    "summary": SUMMARIZERS,
    "selector": SELECTORS,
    "expansion": EXPANSIONS,
    "merger": MERGERS,
}
"""The family of methods behind each setting that names one."""


def flag_help(name: str) -> str:
    """A flag's help, with its default."""
    setting = FIELDS[name]
    choices = f": {', '.join(LANGUAGES)}" if name == "language" else ""
    return setting.help + choices + (f" (default: {setting.default})" if setting.default else "")


def canonical_value(name: str, given: object) -> Any:
    """Like `setting_value`, but measures and grade weights are checked too, and get one spelling."""
    value = setting_value(name, given)
    if name == "grade_weights":
        weights = sorted(parse_grade_weights(value).items())
        return ",".join(f"{grade}={weight:.12f}".rstrip("0").rstrip(".") for grade, weight in weights)
    return " ".join(checked_measures(value)) if name == "measures" else value


def checked_settings(values: Mapping[str, object]) -> Settings:
    """Settings in canonical form, from text or Python values. Raises InputError for an invalid value."""
    settings = Settings(**{name: canonical_value(name, value) for name, value in values.items()})
    engines = settings.engines.replace(",", " ").split()
    for engine in engines or [""]:
        if engine not in ENGINES:
            raise unknown_name("--engines value", engine, ENGINES)
    if settings.language not in LANGUAGES:
        raise unknown_name("--language", settings.language, LANGUAGES)
    named = settings.dataset or settings.corpus or settings.federation or settings.runs
    return replace(settings, engines=" ".join(engines), dataset=settings.dataset if named else "demo")
