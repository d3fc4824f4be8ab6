"""`fedmerge serve`."""

import argparse
import signal
import socket
import sys
from contextlib import closing, suppress
from pathlib import Path

import uvicorn

from fedmerge.commands._shared import add_federation, open_broker
from fedmerge.server.access import TOKEN_VARIABLE, is_loopback, read_token
from fedmerge.server.routes import application
from pipeline.core.errors import InputError
from pipeline.core.memory import tune_allocator

_SECONDS_FOR_LAST_REQUESTS = 5
_OPEN_FILES = 16_384


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_federation(parser)
    parser.add_argument("--host", default="127.0.0.1", help="address to listen on (default: 127.0.0.1)")
    parser.add_argument(
        "--port", type=int, default=8000, help="port to listen on; 0 picks a free one (default: 8000)"
    )
    parser.add_argument(
        "--token-file",
        type=Path,
        help=f"a file with the token that users must give (default: ${TOKEN_VARIABLE}, if it is set)",
    )


def run(arguments: argparse.Namespace) -> None:
    """Serve until interrupted."""
    tune_allocator()
    token = read_token(arguments.token_file)
    host = arguments.host
    with closing(_listen(host, arguments.port)) as listener, open_broker(arguments) as broker:
        address, port = listener.getsockname()[:2]
        local = is_loopback(address)
        if not local and not token:
            print(
                f"warning: anyone who can reach {address} can search and read every source; "
                f"set {TOKEN_VARIABLE} or give --token-file",
                file=sys.stderr,
            )
        app = application(broker, token, local_name=host if local and not token else "")
        shown = f"[{host}]" if ":" in host else host
        _allow_many_connections()
        # Uvicorn stops gracefully only for SIGTERM and SIGINT.
        if hasattr(signal, "SIGHUP") and callable(signal.getsignal(signal.SIGHUP)):
            signal.signal(signal.SIGHUP, lambda *_: signal.raise_signal(signal.SIGTERM))
        print(f"serving on http://{shown}:{port}/", flush=True)
        config = uvicorn.Config(
            app, log_level="warning", timeout_graceful_shutdown=_SECONDS_FOR_LAST_REQUESTS
        )
        uvicorn.Server(config).run([listener])


def _allow_many_connections() -> None:
    """Requests that wait for one slow source could use up the usual limit of 1,024 open files."""
    if sys.platform == "win32":
        return
    import resource

    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _OPEN_FILES)
    if 0 <= soft < wanted:
        with suppress(ValueError, OSError):
            resource.setrlimit(resource.RLIMIT_NOFILE, (wanted, hard))


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except (OSError, OverflowError) as error:
        raise InputError(f"cannot listen on --host {host} --port {port}: {error}") from None
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
