"""How live sources are sampled: by what the user gives, and else by the federation file."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

from ...connectors.variables import expanded_path
from ...core.errors import InputError, flag, unknown_name
from ...core.importing import make_importable
from ...core.settings import FIELDS, setting_value
from ...experiments.context import Context
from ...experiments.settings import FAMILIES, checked_settings
from ...store.keys.methods import choose_without_code
from ..federation import Federation

_UNSET_BY_ZERO = ("max_probes", "probe_documents")
SAMPLING_OPTIONS = ("sample_size", "sampler", *_UNSET_BY_ZERO, "probes", "stopping", "size_estimator", "seed")
_FILE_PARAMETER = re.compile(r"(?P<name>[:,]\s*file\s*=\s*)(?P<path>[^,]+)")


def sampling_context(federation: Federation, given: Mapping[str, Any]) -> Context:
    """A context for sampling alone. It keys no code, so edited files do not stop it."""
    for name in given.keys() - {"language", *SAMPLING_OPTIONS}:
        raise unknown_name("option of sampling", name, SAMPLING_OPTIONS)
    settings = checked_settings({"federation": federation.path, "data_dir": federation.data_dir})
    options = {name: given.get(name) for name in ("language", *SAMPLING_OPTIONS)}
    return _with_options(Context(settings, ()), federation, options)


def with_file_options(context: Context, federation: Federation) -> Context:
    """An experiment's context, with the file's value for each option of sampling that is at its default."""
    names = ("language", *SAMPLING_OPTIONS)
    unset = [name for name in names if getattr(context.settings, name) == FIELDS[name].default]
    return _with_options(context, federation, dict.fromkeys(unset))


def _with_options(context: Context, federation: Federation, options: Mapping[str, Any]) -> Context:
    """An option that is None comes from the file."""
    for name, given in options.items():
        value = written_value(federation, name) if given is None else given
        if name in _UNSET_BY_ZERO and str(value) == "0":
            value = None
        if name not in FAMILIES:
            context = context.changed(**{name: setting_value(name, value)})
            continue
        try:
            if isinstance(given, str):
                value = _with_file(given, expanded_path)
            choice = choose_without_code(FAMILIES[name], value, context.memo_folder)
        except InputError as error:
            where = f"{federation.where}, {name}" if given is None else flag(name)
            raise InputError(f"{where}: {error}") from None
        choices = dict(context.choices) | {name: choice}
        context = replace(context.changed(**{name: choice.label}), choices=tuple(choices.items()))
    return context


def written_value(federation: Federation, name: str) -> Any:
    """The file's value. A method's module and its `file` are sought from the file's folder."""
    value = federation.general[name]
    if name not in FAMILIES:
        return value
    if FAMILIES[name].user_module(value):
        make_importable(federation.path.parent.resolve())
    return _with_file(value, lambda written: federation.path_of(written, name))


def _with_file(label: str, locate: Callable[[str], object]) -> str:
    return _FILE_PARAMETER.sub(lambda found: f"{found['name']}{locate(found['path'])}", label)
