"""Making sure that a server's processes end with its session, and with this program however that ends."""

import asyncio
import os
import signal
import subprocess
from contextlib import suppress
from typing import Any

# The input closes when this program ends, even by SIGKILL. The argument is the id of the process group.
_WATCHDOG = 'read -r line; kill -s TERM -- "-$0" && sleep 1 && kill -s KILL -- "-$0"'


class ServerLoop(asyncio.SelectorEventLoop):
    """An event loop that keeps hold of the server that the SDK starts on it, in a process group of its own.

    The SDK does not reveal the process, and leaves its children running if it exits by itself.
    """

    _server: asyncio.SubprocessTransport | None = None
    _watchdog: "subprocess.Popen[bytes] | None" = None

    @property
    def has_server_exited(self) -> bool:
        """Whether a server was started and has ended. Its children may still hold its pipes open."""
        return self._server is not None and self._server.get_returncode() is not None

    async def subprocess_exec(self, *args: Any, **options: Any) -> Any:
        """Start the server, and a watchdog that outlives this program just long enough to end it."""
        server, protocol = await super().subprocess_exec(*args, **options)
        self._server = server
        self._watchdog = subprocess.Popen(
            ["/bin/sh", "-c", _WATCHDOG, str(server.get_pid())],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            env={"PATH": os.defpath},
            start_new_session=True,
        )
        return server, protocol

    def signal_server(self, number: int) -> None:
        """Send a signal to the server and its children."""
        if self._server:
            with suppress(ProcessLookupError, PermissionError):
                os.killpg(self._server.get_pid(), number)

    def close(self) -> None:
        """Kill whatever is left of the server, and dismiss the watchdog."""
        self.signal_server(signal.SIGKILL)
        self._server = None
        if watchdog := self._watchdog:
            self._watchdog = None
            with watchdog:
                watchdog.kill()
        super().close()
