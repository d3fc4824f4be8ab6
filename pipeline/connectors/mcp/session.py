"""A long-lived session with an MCP server, which any thread may use."""

import asyncio
import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Coroutine, Mapping
from concurrent.futures import FIRST_COMPLETED, Future, wait
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

import anyio
from mcp import Client, MCPError, types

from ...core.errors import DocumentUnavailable, QueryRefused, SourceError, TooLarge
from ..base import TOO_LATE
from .processes import ServerLoop
from .transports import ChildProcess, StreamableHttp, Transport

T = TypeVar("T")
Json = dict[str, Any]
SecondsLeft = Callable[[], float]
_Request = Callable[[Client], Coroutine[Any, Any, T]]
_THREAD_NAME = "fedmerge-mcp"
_SECONDS_TO_START = 120.0
_SECONDS_TO_END = 10.0
_SECONDS_BETWEEN_RENEWALS = 20.0
_SECONDS_BETWEEN_LOOKS = 0.25
_CLOSED = ("Connection closed", "SSE stream")
_RESOURCE_NOT_FOUND = -32002
_REQUEST_AT_FAULT = (types.INVALID_PARAMS, _RESOURCE_NOT_FOUND)
_SDK_LOGGERS = ("mcp", "httpx2", "httpcore2", "client")


class _Lost(SourceError):
    """A session that worked has ended."""


class Session:
    """A session that connects on first use, and again if the server exits or is stuck, or after a fork."""

    def __init__(self, options: Mapping[str, Any], folder: Path) -> None:
        self._transport = partial(StreamableHttp if options["url"] else ChildProcess, options, folder)
        self._timeout = options["timeout"]
        self._next_renewal = 0.0
        self._connections: list[_Connection] = []
        self._lock = threading.Lock()
        self._closed = False

    def tools(self, seconds_left: SecondsLeft) -> dict[str, Json]:
        """The input schema of each of the server's tools."""
        return self._current().tools(seconds_left)

    def call(self, tool: str, arguments: Json, seconds_left: SecondsLeft) -> Json:
        """A tool's result, with the protocol's own keys."""
        result = _as_json(self._ask(lambda client: client.call_tool(tool, arguments), seconds_left))
        if not result.get("isError"):
            self._next_renewal = 0.0
        return result

    def renew(self, since: float) -> bool:
        """Drop a connection that has failed since this monotonic time, and say whether to try again.

        If the last renewal did not help, the next must wait, so a broken server is not started for each call.
        """
        with self._lock:
            if not self._connections or self._connections[-1].is_over or self._connections[-1].began > since:
                return True
            if time.monotonic() < self._next_renewal:
                return False
            self._next_renewal = time.monotonic() + _SECONDS_BETWEEN_RENEWALS
            self._connections[-1].abort()
            return True

    def read(self, uri: str, seconds_left: SecondsLeft) -> list[Json]:
        """The contents of a resource."""

        async def request(client: Client) -> list[Json]:
            try:
                return [_as_json(content) for content in (await client.read_resource(uri)).contents]
            except MCPError as error:
                if error.code == types.CONNECTION_CLOSED:
                    raise
                raise DocumentUnavailable(f"the server does not give this resource: {error}") from None

        return self._ask(request, seconds_left)

    def close(self) -> None:
        """End the session, and wait until a server that it started has gone."""
        with self._lock:
            self._closed = True
            connections = self._own_connections()
        for connection in connections:
            connection.stop()
        if threading.current_thread().name != _THREAD_NAME:  # The garbage collector may run on any thread.
            wait([connection.ended for connection in connections], _SECONDS_TO_END)

    def _ask(self, request: _Request[T], seconds_left: SecondsLeft) -> T:
        with suppress(_Lost):  # It may have ended long before this request.
            return self._current().ask(request, seconds_left)
        return self._current().ask(request, seconds_left)

    def _current(self) -> "_Connection":
        with self._lock:
            if self._closed:
                raise SourceError("the source is closed")
            self._connections = self._own_connections()
            if not self._connections or self._connections[-1].is_over:
                earlier = [each.ended for each in self._connections]
                self._connections.append(_Connection(self._transport(), self._timeout, earlier))
            return self._connections[-1]

    def _own_connections(self) -> list["_Connection"]:
        return [each for each in self._connections if each.process == os.getpid() and not each.ended.done()]


class _Connection:
    """One run of the SDK's client, in an event loop on a thread of its own."""

    def __init__(self, transport: Transport, timeout: float, earlier: list[Future[None]]) -> None:
        self.began = time.monotonic()
        self.process = os.getpid()
        self.is_over = False
        self.ended: Future[None] = Future()
        self._transport = transport
        self._ready: Future[tuple[Client, dict[str, Json]]] = Future()
        self._fault: BaseException | None = None
        self._timeout = timeout
        self._last_answer = 0.0
        self._first_timeout: float | None = None
        self._loop = ServerLoop()
        self._stopping = asyncio.Event()
        threading.Thread(target=self._run, args=(earlier,), name=_THREAD_NAME, daemon=True).start()

    def tools(self, seconds_left: SecondsLeft) -> dict[str, Json]:
        return self._started(seconds_left)[1]

    def ask(self, request: _Request[T], seconds_left: SecondsLeft) -> T:
        client, _ = self._started(seconds_left)
        seconds = seconds_left()
        sent = time.monotonic()
        coroutine = request(client)
        try:
            answer = asyncio.run_coroutine_threadsafe(coroutine, self._loop)
        except RuntimeError:  # The loop has closed.
            coroutine.close()
            raise _Lost(self._cause()) from None
        if not self._wait(answer, seconds):
            with suppress(RuntimeError):
                answer.cancel()  # The SDK tells the server.
                self._timed_out(client, sent)
            raise SourceError(TOO_LATE)
        if not answer.done() or answer.cancelled() or self._is_lost(answer.exception()):
            self.stop()
            raise _Lost(self._cause())
        self._last_answer = time.monotonic()
        self._first_timeout = None
        try:
            return answer.result()
        except MCPError as error:
            raise self._refusal(error) from None

    def stop(self) -> None:
        self.is_over = True
        with suppress(RuntimeError):  # The loop has closed.
            self._loop.call_soon_threadsafe(self._stopping.set)

    def abort(self) -> None:
        """Stop without waiting for the server to end by itself."""
        with suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._loop.signal_server, signal.SIGTERM)
        self.stop()

    def _timed_out(self, client: Client, sent: float) -> None:
        """One late call may be a hard query. If a later one is late too, the server is stuck."""
        first = self._first_timeout
        if first is None:
            self._first_timeout = time.monotonic()
            self._loop.call_soon_threadsafe(lambda: self._loop.create_task(self._abort_if_silent(client)))
        elif sent >= first:
            self.abort()

    async def _abort_if_silent(self, client: Client) -> None:
        """Ask for the tools as a sign of life, since newer versions of the protocol have no ping."""
        sent = time.monotonic()
        with anyio.move_on_after(self._timeout) as limit, suppress(Exception):
            await client.list_tools()
        if limit.cancelled_caught and self._last_answer < sent:
            self.abort()

    def _wait(self, future: Future[Any], seconds: float) -> bool:
        """Whether the future or the connection has ended in time."""
        return bool(wait([future, self.ended], seconds, FIRST_COMPLETED).done)

    def _started(self, seconds_left: SecondsLeft) -> tuple[Client, dict[str, Json]]:
        if not self._wait(self._ready, seconds_left()):
            raise SourceError(f"{TOO_LATE}: the server is still starting")
        if self._ready.done():
            return self._ready.result()
        if isinstance(self._fault, MCPError) and not self._is_lost(self._fault):
            raise self._refusal(self._fault)
        raise SourceError(self._cause())

    def _is_lost(self, error: BaseException | None) -> bool:
        if not isinstance(error, MCPError):
            return isinstance(error, anyio.ClosedResourceError | anyio.BrokenResourceError | OSError)
        if isinstance(self._transport.refusal(error.message), TooLarge):
            return False
        # Servers use the code for faults of their own too.
        is_closed = error.code == types.CONNECTION_CLOSED and error.message.startswith(_CLOSED)
        return is_closed or self._transport.is_session_lost()

    def _refusal(self, error: MCPError) -> SourceError:
        kind = QueryRefused if error.code in _REQUEST_AT_FAULT else SourceError
        return self._transport.refusal(error.message) or kind(f"the server says: {error.message}")

    def _cause(self) -> str:
        fault = self._fault
        if isinstance(fault, SourceError):
            return str(fault)
        if fault and not isinstance(fault, MCPError):
            cause = f"no session with the server: {type(fault).__name__}: {fault}"
            return f"{cause}; {advice}" if (advice := self._transport.advice(fault)) else cause
        words = self._transport.log_tail()
        return f"the server has ended: {words}" if words else "the server has ended"

    def _run(self, earlier: list[Future[None]]) -> None:
        if isinstance(self._transport, ChildProcess):
            wait(earlier, _SECONDS_TO_END)  # The last server may still hold a lock or a port.
        try:
            with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
                runner.run(self._live(max(self._timeout, _SECONDS_TO_START)))
        finally:
            self.is_over = True
            self.ended.set_result(None)

    async def _live(self, seconds_to_start: float) -> None:
        try:
            async with anyio.create_task_group() as group:
                group.start_soon(self._hold, seconds_to_start)
                await self._until_stopped()
                if not self._ready.done():
                    group.cancel_scope.cancel()
        except Exception as error:
            self._fault = _innermost(error)

    async def _until_stopped(self) -> None:
        while not (self._stopping.is_set() or self._loop.has_server_exited):
            with anyio.move_on_after(_SECONDS_BETWEEN_LOOKS):
                await self._stopping.wait()
        self.stop()

    async def _hold(self, seconds_to_start: float) -> None:
        with anyio.fail_after(seconds_to_start) as limit:
            async with Client(self._transport.streams(), cache=None) as client:
                self._ready.set_result((client, await _listed_tools(client)))
                limit.deadline = float("inf")
                await self._stopping.wait()
                limit.deadline = anyio.current_time() + _SECONDS_TO_END


async def _listed_tools(client: Client) -> dict[str, Json]:
    page = await client.list_tools()
    tools = list(page.tools)
    while page.next_cursor:
        page = await client.list_tools(cursor=page.next_cursor)
        tools += page.tools
    return {tool.name: tool.input_schema for tool in tools}


def _as_json(model: Any) -> Json:
    return dict(model.model_dump(mode="json", by_alias=True))


def _innermost(error: BaseException) -> BaseException:
    return _innermost(error.exceptions[0]) if isinstance(error, BaseExceptionGroup) else error


def _silence_own_sessions() -> None:
    """Silence the SDK's log for our sessions, as it may show secrets. An application's clients still log."""
    for name in list(logging.root.manager.loggerDict):
        if name.partition(".")[0] in _SDK_LOGGERS:
            logging.getLogger(name).addFilter(lambda record: record.threadName != _THREAD_NAME)


_silence_own_sessions()
