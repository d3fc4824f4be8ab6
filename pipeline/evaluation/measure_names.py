"""Parses the names that --measures takes, which are those of ir_measures and of trec_eval."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any

from ..core.errors import InputError

MEASURES = ("P@5", "P@10", "P@15", "P@20", "P@30", "nDCG@10", "AP")
_NAME = re.compile(r"(?:\([^()]*\)|,(?=\d)|[^\s,;])+")
_SUBTOPIC_PROVIDER = "pyndeval"
_MAX_CUTOFF = 2**31 - 1
_NORMALISED_PRECISION = re.compile(r"nP@([1-9]\d*)")


@dataclass(frozen=True)
class NormalisedPrecision:
    """TREC FedWeb's nP@k, which ir_measures lacks. It has the attributes that we read of other measures."""

    NAME = "nP"
    cutoff: int

    @property
    def params(self) -> dict[str, int]:
        return {"cutoff": self.cutoff}


def split_measures(text: str) -> list[str]:
    """Split the text into distinct names, or return the defaults if it has none.

    Spaces and commas separate names, except within brackets.
    """
    names = ("".join(name.split()) for name in _NAME.findall(text))
    return list(dict.fromkeys(names)) or list(MEASURES)


def checked_measures(text: str, flag: str = "--measures") -> list[str]:
    """Return the names as typed. Raise an InputError if a measure cannot be computed."""
    names = split_measures(text)
    for name in names:
        if name not in MEASURES:  # Skipping the defaults saves a cached run from importing ir_measures.
            parsed_measure(name, flag)
    return names


@cache
def parsed_measure(name: str, flag: str = "--measures") -> Any:
    """Return the ir_measures object for a name. Raise an InputError if it cannot be computed."""
    import ir_measures

    if own := _NORMALISED_PRECISION.fullmatch(name):
        return NormalisedPrecision(int(own[1]))
    measure = _parse(name)
    if measure is None:
        raise InputError(f"{flag}: unknown measure {name!r}; try {' '.join(MEASURES)} RR R@100 Rprec Bpref")
    if not _in_range(measure.params):
        raise InputError(
            f"{flag}: unknown measure {name!r}; a cutoff or rel must be a whole number of at least 1"
        )
    providers = [one for one in ir_measures.DefaultPipeline.providers if one.supports(measure)]
    if not providers:
        raise InputError(f"{flag}: ir_measures cannot compute {name} with these parameters")
    if providers[0].NAME == _SUBTOPIC_PROVIDER:
        raise InputError(
            f"{flag}: {name} needs the provider {_SUBTOPIC_PROVIDER} and judgments by subtopic, "
            "which are not kept; give the run file to ir_measures itself"
        )
    if not any(provider.is_available() for provider in providers):
        advice = providers[0].install_instructions() or "see the documentation of ir_measures"
        raise InputError(
            f"{flag}: {name} needs the provider {providers[0].NAME}, which is not installed: {advice}"
        )
    return measure


def _parse(name: str) -> Any:
    import ir_measures
    from pytrec_eval import supported_nicknames

    if name in supported_nicknames:  # A set of measures, such as all_trec.
        return None
    for parse in (lambda: [ir_measures.parse_measure(name)], lambda: ir_measures.parse_trec_measure(name)):
        try:
            [measure] = parse()
            measure.validate_params()
        except (ValueError, NameError, KeyError, AssertionError, TypeError):
            continue
        return measure
    return None


def _in_range(parameters: dict[str, Any]) -> bool:
    return all(1 <= parameters.get(name, 1) <= _MAX_CUTOFF for name in ("cutoff", "rel"))
