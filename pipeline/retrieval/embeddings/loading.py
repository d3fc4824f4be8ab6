"""Builds an embedder, and its cache key, from what the user specified."""

import re
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from ...core.errors import InputError, brief, unknown_name
from ...core.importing import import_name, make_importable
from ...store.keys.digests import digest
from ...store.keys.objects import object_digest
from ...store.keys.user_code import UserCode
from .earlier_keys import Earlier, keys_of_0_2
from .embedder import Embedder, Encode
from .endpoint import MOST_TEXTS, Server
from .local_model import is_model, loaded_model, named_model

_VERSION = 1
"""Rises whenever the same model and text would give another vector; then drop `earlier_keys` too."""
_COUNTS = ("batch", "max_words")
_PREFIXES = ("query_prefix", "document_prefix")
_OPTIONS_START = re.compile(r":(?=\w+=)")
_NEXT_OPTION = re.compile(r",(?=\w+=)")
_FUNCTION = re.compile(r"[\w.]+:[^\W\d]\w*")


def make_embedder(given: object, memo_folder: Path = Path("data/digests")) -> Embedder:
    """Return the embedder that `given` specifies.

    `given` is a label of the form `what:key=value,...`, a function, a loaded model, a table with `use` and
    the options, or an `Embedder`, which is returned as it is.
    """
    if isinstance(given, Embedder):
        return given
    what, options = _split(given)
    name = what if isinstance(what, str) else getattr(what, "__name__", type(what).__name__)
    spelled = ",".join(f"{key}={value}" for key, value in sorted(options.items()))
    common: dict[str, Any] = {key: _count(key, options.pop(key)) for key in _COUNTS if key in options}
    common |= {key: str(options.pop(key)) for key in _PREFIXES if key in options}
    earlier = None
    if isinstance(what, str) and what.startswith(("http://", "https://")):
        server = Server(what, str(options.pop("model", "")), str(options.pop("key_env", "")))
        common["batch"] = min(common.get("batch", Embedder.batch), MOST_TEXTS)
        encode: Encode = server
        identity = digest([server.url, server.model])
    elif isinstance(what, str) and not _FUNCTION.fullmatch(what):
        encode, identity, earlier = named_model(what, set(common), memo_folder)
    elif is_model(what):
        encode, identity = loaded_model(what, set(common))
    else:
        encode, identity = _function(what)
    for key in options:
        raise unknown_name("embedder option", key, (*_COUNTS, *_PREFIXES))
    shaping = {key: value for key, value in common.items() if key != "batch"}
    key = digest([identity, shaping, _VERSION])
    label = f"{name}:{spelled}" if spelled else name
    earlier = earlier or Earlier(identity)
    earlier_keys = partial(keys_of_0_2, earlier.identity, shaping)
    return Embedder(label, key, encode, **common, earlier_keys=earlier_keys, changed_at=earlier.changed_at)


def _split(given: object) -> tuple[Any, dict[str, Any]]:
    if isinstance(given, Mapping):
        if "use" not in given:
            raise InputError("an embedder's table needs `use`: a model, a URL or module:function")
        what, options = _split(given["use"])
        return what, options | {key: value for key, value in given.items() if key != "use"}
    if not isinstance(given, str | Path):
        return given, {}
    what, *rest = _OPTIONS_START.split(str(given), maxsplit=1)
    pairs = _NEXT_OPTION.split(rest[0]) if rest else []
    return what, dict(pair.split("=", 1) for pair in pairs)


def _count(key: str, value: object) -> int:
    if not str(value).isdecimal() or int(str(value)) < 1:
        raise InputError(f"the embedder's {key} must be a whole number above 0, not {brief(value)}")
    return int(str(value))


def _function(what: Any) -> tuple[Encode, str]:
    code = ""
    if isinstance(what, str) and _FUNCTION.fullmatch(what):
        module, name = what.split(":")
        make_importable(Path.cwd())
        try:
            UserCode(module).refresh()
            what = import_name(module, name)
        except Exception as error:  # A user's module may raise anything.
            raise InputError(f"cannot load embedder {what}: {type(error).__name__}: {error}") from error
        code = digest([name, UserCode(module).digest()])
    if not callable(what):
        raise InputError(f"an embedder is a model, a URL or a function of texts, not {brief(what)}")
    return lambda texts, _: what(texts), code or object_digest(what)
