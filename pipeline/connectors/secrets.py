"""Finding the secrets in a source's options, and keeping them out of messages, hits and stored keys."""

import json
import re
from base64 import b64encode
from collections.abc import Iterable, Iterator, Sequence
from typing import Any
from urllib.parse import quote, quote_plus, unquote, unquote_plus

from .variables import VARIABLE, expanded, variable_value

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+")
_SECRET_WORD = re.compile(
    r".*(password|passwd|passphrase|secret|token|credential|(api|access|app|auth|master|ws)key)s?"
    r"|pass|pwd?|keys?|auth|authorization|authentication|bearer|cookie|jwt|pat|sig|signature|sessionid"
)
# AUTH_SERVER_URL says where something is, whatever its first word.
_PLACE_WORD = re.compile(r"url|uri|dsn|endpoint|host|port|path|dir|folder|docs|db|database|index|table|user")
# A key of these kinds chooses or orders documents and opens nothing.
_PLAIN_KEY = re.compile(r"\b(sort|group|partition|primary|project|space|index|collection|field) keys?\b")
_URL = re.compile(
    r"(?P<scheme>[\w+.-]+://)?((?P<login>[^/?#]*)@)?(?P<place>[^?]*)(\?(?P<query>.*))?", re.DOTALL
)
_MASK = "***"
_LOGIN = re.compile(r"(?P<scheme>[\w+.-]+)://(?P<login>[^/\s]*)@")
# A password that was not percent-encoded may hold anything.
_RAW_PASSWORD = re.compile(r"://[^:/@]*:(?!\d+[/?])(?P<password>.+)@")
_URL_PARAMETER = re.compile(r"[?&;](?P<name>[^?&;=]+)=(?P<value>[^&#]+)")
_DSN_SETTING = re.compile(r"(?:^|\s)(?P<name>\w+)\s*=\s*(?:'(?P<quoted>(?:\\.|[^'\\])*)'|(?P<value>\S+))")
_AUTH_SCHEME = re.compile(r"^\w+ +")
_COMMON_WORD = re.compile(r"[a-z]{1,8}|.{1,3}")
_LINK_LOGIN = re.compile(r"(?<=://)[^/?#\s]*@")


def is_secret_name(name: str) -> bool:
    """Whether a variable, header, query parameter or body key of this name holds a secret.

    Whole words decide: `X-Api-Key` and `PGPASSWORD` do, `keywords`, `spaceKey` and `AUTH_URL` do not.
    """
    words = [word.lower() for word in _WORD.findall(name)]
    if not words or _PLACE_WORD.fullmatch(words[-1]):
        return False
    telling_words = _PLAIN_KEY.sub("", " ".join(words)).split()
    return any(_SECRET_WORD.fullmatch(word) for word in telling_words)


def url_without_secrets(url: str) -> str:
    """A URL, or a template of one, without its password and its secret query parameters."""
    parts = _URL.fullmatch(url)
    assert parts  # Every part of the pattern may be empty.
    scheme = parts["scheme"] or ""
    user, _, password = (parts["login"] or "").partition(":")
    user_is_token = scheme.lower().startswith("http") and not password
    login = f"{user}@" if user and not user_is_token else ""
    parameters = filter(None, (parts["query"] or "").split("&"))
    query = "&".join(pair for pair in parameters if not is_secret_name(unquote_plus(pair.partition("=")[0])))
    return scheme + login + parts["place"] + (f"?{query}" if query else "")


def without_secret_keys(value: Any) -> Any:
    """Headers, or a request's body, without the entries at any depth whose names are those of secrets."""
    if isinstance(value, dict):
        return {key: without_secret_keys(inner) for key, inner in value.items() if not is_secret_name(key)}
    if isinstance(value, list):
        return [without_secret_keys(inner) for inner in value]
    return value


def secrets_in(written: dict[str, Any], others: Iterable[str] = ()) -> tuple[str, ...]:
    """The secret values of the variables in these options, and `others`, longest first."""
    found = {*_secrets(written, under_secret_name=False), *others} - {""}
    return tuple(sorted(found, key=lambda secret: (-len(secret), secret)))


def masked(text: str, secrets: Sequence[str]) -> str:
    """A message without the secrets, in any form that a URL, JSON or Python gives them."""
    for secret in secrets:
        escaped = (repr(secret)[1:-1], json.dumps(secret)[1:-1])
        for form in (secret, quote(secret, safe=""), quote_plus(secret), *escaped):
            text = text.replace(form, _MASK)
    return text


def masked_content(text: str, secrets: Sequence[str]) -> str:
    """An id, a link or a document without the secrets. A link loses its login, and so still leads somewhere.

    A password that is an ordinary word, such as `postgres`, is removed only from logins and parameters.
    """
    if not secrets:
        return text

    def unless_secret(login: re.Match[str]) -> str:
        return login[0] if masked(login[0], secrets) == login[0] else ""

    def masked_if_secret(parameter: re.Match[str]) -> str:
        if is_secret_name(parameter["name"]) and parameter["value"] in secrets:
            return parameter[0].removesuffix(parameter["value"]) + _MASK
        return parameter[0]

    text = _LINK_LOGIN.sub(unless_secret, text)
    text = _URL_PARAMETER.sub(masked_if_secret, text)
    return masked(text, [secret for secret in secrets if not _COMMON_WORD.fullmatch(secret)])


def _secrets(value: Any, under_secret_name: bool) -> Iterator[str]:
    if isinstance(value, dict):
        for name, inner in value.items():
            yield from _secrets(inner, under_secret_name or is_secret_name(name))
    elif isinstance(value, list):
        for inner in value:
            yield from _secrets(inner, under_secret_name)
    elif isinstance(value, str):
        yield from _secrets_of_text(value, under_secret_name)


def _secrets_of_text(written: str, under_secret_name: bool) -> Iterator[str]:
    names = VARIABLE.findall(written)
    for name in names:
        if under_secret_name or is_secret_name(name):
            yield variable_value(name)
            yield _AUTH_SCHEME.sub("", variable_value(name))
    if names:
        # As written too, since a value's own characters could hide where it ends.
        whole = [expanded(part) for part in _credentials(written) if VARIABLE.fullmatch(part)]
        yield from whole
        yield from (part for part in _credentials(expanded(written)) if not any(part in one for one in whole))


def _credentials(address: str) -> Iterator[str]:
    """The passwords, tokens and secret parameters of a URL or a DSN."""
    for found in _LOGIN.finditer(address):
        user, _, password = found["login"].partition(":")
        is_http = found["scheme"].lower().startswith("http")
        secret = password or (user if is_http else "")
        yield from (secret, unquote(secret))
        if is_http:
            yield b64encode(unquote(f"{user}:{password}").encode()).decode()
    for found in _RAW_PASSWORD.finditer(address):
        yield found["password"]
    for found in _URL_PARAMETER.finditer(address):
        if is_secret_name(unquote_plus(found["name"])):
            yield from (found["value"], unquote_plus(found["value"]))
    for found in _DSN_SETTING.finditer(address):
        if is_secret_name(found["name"]):
            secret = found["quoted"] or found["value"] or ""
            yield from (secret, re.sub(r"\\(.)", r"\1", secret))
