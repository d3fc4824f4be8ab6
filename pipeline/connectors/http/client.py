"""Requests that are bounded in time and size, and kept to allowed origins."""

import json
import logging
import os
import ssl
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from email.utils import parsedate_to_datetime
from functools import cached_property
from typing import Any
from urllib.parse import urljoin

import httpx

from ...core.errors import DocumentUnavailable, QueryRefused, SourceError, TooLarge
from ..base import Connector
from ..options import Positive
from ..urls import LOOPBACK, origin
from .json_paths import error_words
from .markup import decoded, from_html

_QUERY_AT_FAULT = (400, 413, 414, 422, 431)
_GZIP = 31
_LONGEST_ERROR_BODY = 200_000
_LONGEST_MESSAGE = 300
_MOST_REDIRECTS = 5
_KEEP_THE_BODY = (307, 308)
_CONNECTION_LOST = (httpx.RemoteProtocolError, httpx.ReadError, httpx.WriteError)
logging.getLogger("httpx").setLevel(logging.WARNING)  # It logs URLs, which may hold a key.


def read_body(response: httpx.Response, limit: int, check_time: Callable[[], object]) -> bytes:
    """Read a response's body. Raises TooLarge once it exceeds the limit, compressed or not."""
    content = bytearray()
    unpack = zlib.decompressobj(_GZIP) if response.headers.get("content-encoding") == "gzip" else None
    for chunk in response.iter_raw():
        check_time()
        content += unpack.decompress(chunk, limit + 1) if unpack else chunk
        if max(len(content), response.num_bytes_downloaded) > limit:
            raise TooLarge(f"the answer is larger than {limit} bytes; raise max_bytes")
    return bytes(content)


def explanation(response: httpx.Response, check_time: Callable[[], object]) -> str:
    """The engine's message in an error response, or an empty string if it cannot be read."""
    try:
        text = decoded(read_body(response, _LONGEST_ERROR_BODY, check_time), response.charset_encoding)
    except (SourceError, httpx.HTTPError, zlib.error):
        return ""
    with suppress(ValueError):
        return error_words(json.loads(text))
    return from_html(text) if text.lstrip().startswith("<") else text


def one_line(words: str) -> str:
    """Shorten an engine's message to one printable line. Mask secrets first, as the cut may split one."""
    printable = "".join(character if character.isprintable() else " " for character in words)
    return " ".join(printable.split())[:_LONGEST_MESSAGE]


def status_error(response: httpx.Response, words: str, document: bool) -> SourceError:
    """The exception for a status of 300 or more. Its class blames the query, the document or the source."""
    status = response.status_code
    message = f"HTTP {status}: {words}" if words else f"HTTP {status}"
    if status == httpx.codes.TOO_MANY_REQUESTS or response.is_server_error:
        return SourceError(message, retry_after=_retry_after(response))
    if document:
        return DocumentUnavailable(message)
    return QueryRefused(message) if status in _QUERY_AT_FAULT else SourceError(message)


def is_not_found(error: SourceError) -> bool:
    """Whether this is the `status_error` of a 404."""
    return str(error).startswith(f"HTTP {httpx.codes.NOT_FOUND.value}")


def _retry_after(response: httpx.Response) -> float | None:
    text = response.headers.get("retry-after", "")
    if text.isdigit():
        return float(text)
    with suppress(ValueError):
        return max(parsedate_to_datetime(text).timestamp() - time.time(), 0)
    return 1.0 if response.status_code == httpx.codes.TOO_MANY_REQUESTS else None


class HttpClient(Connector):
    """The part of an HTTP connector that talks to the network."""

    url: str
    """The address to search."""
    headers: dict[str, str] = {}
    """Headers, such as `Authorization`. They are sent only to the origin of `url`."""
    allow: list[str] = []
    """Further origins that downloads and redirects may go to."""
    max_bytes: Positive[int] = 10_000_000
    """The largest answer. A page of long hits is halved until it fits."""
    ca_file: str = ""
    """A PEM file of certificates to trust besides the usual ones."""

    def request(self, url: str, body: Any = None, document: bool = False) -> tuple[bytes, httpx.Response]:
        """Send a GET, or a POST if there is a body. With `document`, a refusal raises DocumentUnavailable."""
        refusal = DocumentUnavailable if document else SourceError
        home = origin(self.url)
        for _ in range(_MOST_REDIRECTS + 1):
            if not origin(url) or origin(url) not in (home, *map(origin, self.allow)):
                raise refusal("the address is at an origin that `allow` does not list")
            response = self._send(url, body, at_home=origin(url) == home)
            try:
                if not response.has_redirect_location:
                    return self._received(response, document), response
            finally:
                response.close()
            url = urljoin(url, response.headers["location"])
            body = body if response.status_code in _KEEP_THE_BODY and origin(url) == home else None
        raise refusal("too many redirects")

    def close(self) -> None:
        """Close the connections that are kept alive."""
        if "_client" in vars(self):
            self._client.close()

    def _quotable(self, words: str) -> str:
        return one_line(self.setup.masked(words))

    def _received(self, response: httpx.Response, document: bool) -> bytes:
        if not response.is_success:
            raise status_error(response, self._quotable(explanation(response, self.seconds_left)), document)
        try:
            return read_body(response, self.max_bytes, self.seconds_left)
        except TooLarge as error:
            if document:
                raise DocumentUnavailable(str(error)) from None
            raise

    def _send(self, url: str, body: Any, at_home: bool) -> httpx.Response:
        def attempt() -> httpx.Response:
            request = self._client.build_request(
                "POST" if body else "GET",
                url,
                json=body or None,
                headers=self.headers if at_home else {},  # Credentials stay with their origin.
                timeout=self.seconds_left(),
            )
            return self._client.send(request, stream=True)

        try:
            return attempt()
        except _CONNECTION_LOST:  # A server or a firewall may drop an idle connection without a word.
            return attempt()
        except httpx.ConnectError as error:
            if "CERTIFICATE_VERIFY_FAILED" in str(error):
                raise SourceError(f"{error}; for a private CA, set ca_file or SSL_CERT_FILE") from None
            raise

    @cached_property
    def _client(self) -> httpx.Client:
        home = origin(self.url)
        return httpx.Client(
            headers={"accept-encoding": "gzip", "user-agent": "fedmerge"},
            verify=self._trusted(),
            trust_env=not home or home[1] not in LOOPBACK,
        )

    def _trusted(self) -> ssl.SSLContext:
        """A TLS context that trusts `ca_file`, besides SSL_CERT_FILE and SSL_CERT_DIR or the usual CAs."""
        addresses = (self.url, *self.allow)
        if not any(address.lower().startswith("https") for address in addresses):
            return ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)  # Loading authorities is slow; this trusts none.
        context = httpx.create_ssl_context(trust_env=True)
        if written := self.ca_file:
            try:
                context.load_verify_locations(self.setup.folder / os.path.expanduser(written))
            except OSError as error:
                raise SourceError(f"ca_file {written} cannot be read: {error.strerror}") from None
        return context
