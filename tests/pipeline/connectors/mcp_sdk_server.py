"""A server on the SDK. With a port it speaks HTTP, and wants the token in TOKEN."""

import json
import os
import socket
import sys

import uvicorn
from mcp import types
from mcp.server.mcpserver import MCPServer
from starlette.responses import PlainTextResponse

PAGES = {"1": ("Oaks", "An oak grows from an acorn."), "2": ("Elms", "An elm is no oak, and has wings.")}
server = MCPServer("trees", log_level="ERROR")


def matching(query):
    return {id: page for id, page in PAGES.items() if set(query.split()) & set(page[1].split())}


@server.tool(structured_output=False)
def search(query: str) -> str:
    rows = [
        {"id": id, "title": title, "text": text[:6], "url": f"https://trees.example/{id}"}
        for id, (title, text) in matching(query).items()
    ]
    return json.dumps({"results": rows})


@server.tool(structured_output=False)
def fetch(id: str) -> str:
    return json.dumps({"id": id, "title": PAGES[id][0], "text": PAGES[id][1], "metadata": {}})


@server.tool()
def rows(words: str, limit: int = 1) -> list[dict]:
    return [{"id": id, "content": text} for id, (_, text) in matching(words).items()][:limit]


@server.tool()
def passages(query: str) -> list[str]:
    return [text for _, text in matching(query).values()]


@server.tool()
def links(query: str) -> list[types.ResourceLink]:
    return [types.ResourceLink(uri=f"tree://{id}", name=page[0]) for id, page in matching(query).items()]


@server.resource("tree://{id}")
def tree(id: str) -> str:
    return PAGES[id][1]


@server.tool()
def contract_search(query: str, limit: int) -> list[dict]:
    from tests.pipeline.connectors import contract  # Slow to import.

    return [{"id": hit["id"], "text": hit["text"][:20]} for hit in contract.search(query, limit)]


@server.tool(structured_output=False)
def contract_fetch(id: str) -> str:
    from tests.pipeline.connectors import contract

    return contract.DOCUMENTS[id].text


def guarded(app):
    async def check(scope, receive, send):
        given = dict(scope.get("headers", [])).get(b"authorization", b"").decode()
        is_refused = scope["type"] == "http" and given != f"Bearer {os.environ['TOKEN']}"
        await (PlainTextResponse(f"bad {given}", 401) if is_refused else app)(scope, receive, send)

    return check


if len(sys.argv) > 1:
    listener = socket.create_server(("127.0.0.1", int(sys.argv[1])))
    print(listener.getsockname()[1], flush=True)
    uvicorn.Server(uvicorn.Config(guarded(server.streamable_http_app()), log_level="error")).run([listener])
else:
    server.run()
