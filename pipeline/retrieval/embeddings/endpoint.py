"""A client for an OpenAI-compatible embeddings endpoint."""

import os
import time
from dataclasses import dataclass
from http import HTTPStatus
from typing import Any
from urllib.parse import urlsplit

from ...core.errors import EmbedderError, InputError, TextRefused
from .embedder import Role

MOST_TEXTS = 2048
"""The API's limit for one request."""
_TRIES = 5
_FIRST_WAIT_SECONDS = 0.5
_LONGEST_WAIT_SECONDS = 60
_TIMEOUT_SECONDS = 60
_REFUSALS = (400, 413, 422, 500)
"""The statuses with which servers refuse a text. Some local servers answer 500 to one that is too long."""
_LONGEST_REASON = 200
_KEY_PIECE = 4


@dataclass(frozen=True)
class Server:
    """Encodes texts through an endpoint. `key_env` names the environment variable with the API key."""

    url: str
    model: str
    key_env: str = ""

    def __post_init__(self) -> None:
        parts = urlsplit(self.url)
        if "@" in parts.netloc or parts.query:
            raise InputError("an embedder's URL takes no password or query; give key_env=VARIABLE")
        if not self.model:
            raise InputError("an embedder's URL needs the model's name, as in URL:model=NAME")

    def __call__(self, texts: list[str], role: Role) -> list[Any]:
        """Return the vectors in the order of the texts, which may differ from that of the reply."""
        rows = sorted(self._post(texts)["data"], key=lambda row: row["index"])
        if [row["index"] for row in rows] != list(range(len(texts))):
            raise EmbedderError(f"embedder {self.url} did not give one vector for each text")
        return [row["embedding"] for row in rows]

    def _headers(self) -> dict[str, str]:
        if not self.key_env:
            return {}
        if not (key := os.environ.get(self.key_env, "").strip()):
            raise EmbedderError(f"embedder {self.url}: the variable that key_env names is not set")
        return {"Authorization": f"Bearer {key}"}

    def _connection(self) -> dict[str, Any]:
        """The options of a request. Its proxy is chosen as for a source, and not by httpx's own rules."""
        import httpx

        from ...core.network import proxy_for

        try:
            proxy = proxy_for(self.url)
        except ValueError as error:
            raise EmbedderError(f"embedder {self.url}: {error}") from None
        return {
            "proxy": proxy.url if proxy else None,
            "verify": httpx.create_ssl_context(trust_env=True),
            "trust_env": False,
            "timeout": _TIMEOUT_SECONDS,
        }

    def _post(self, texts: list[str]) -> Any:
        import httpx  # These are slow to import.

        from ...core.network import retry_after, shown_address

        body = {"model": self.model, "input": texts, "encoding_format": "float"}
        for attempt in range(1, _TRIES + 1):
            # The text of an error is never shown, because it may quote the key.
            try:
                reply = httpx.post(self.url, json=body, headers=self._headers(), **self._connection())
            except (httpx.HTTPError, UnicodeError) as error:
                raise EmbedderError(f"embedder {self.url} failed: {type(error).__name__}") from None
            if reply.is_success:
                return reply.json()
            if reply.has_redirect_location:
                target = shown_address(reply.headers["location"], self.url)
                raise EmbedderError(f"embedder {self.url} has moved to {target}")
            asked = retry_after(reply.headers)
            passing = (
                reply.status_code == HTTPStatus.TOO_MANY_REQUESTS
                or reply.is_server_error
                or (reply.status_code == HTTPStatus.FORBIDDEN and asked is not None)
            )
            if not passing or attempt == _TRIES:
                break
            wait = _FIRST_WAIT_SECONDS * 2 ** (attempt - 1) if asked is None else asked
            time.sleep(min(wait, _LONGEST_WAIT_SECONDS))
        message = f"embedder {self.url} answered HTTP {reply.status_code}"
        if reply.status_code in _REFUSALS:
            raise TextRefused(message + self._reason(reply))
        raise EmbedderError(message)

    def _reason(self, reply: Any) -> str:
        """The endpoint's own message. It is left out if it may quote the key."""
        try:
            error = reply.json()["error"]
            reason = " ".join((error["message"] if isinstance(error, dict) else error).split())
        except (ValueError, KeyError, TypeError, AttributeError):
            return ""
        key = os.environ.get(self.key_env, "").strip()
        pieces = [key[at : at + _KEY_PIECE] for at in range(max(len(key) - _KEY_PIECE, 0) + 1)]
        return "" if key and any(piece in reason for piece in pieces) else f": {reason[:_LONGEST_REASON]}"
