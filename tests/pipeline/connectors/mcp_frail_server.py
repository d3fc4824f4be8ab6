"""A server of the protocol's 2025 version that starts at once, and misbehaves as the query says."""

import json
import os
import signal
import subprocess
import sys
import time

TOOL = {"name": "search", "inputSchema": {"type": "object", "properties": {"query": {"type": "string"}}}}
SECRETS = f"{os.environ.get('API_KEY')} {sys.argv[1:]}"


def rejection(words):
    return {"content": [{"type": "text", "text": words}], "isError": True}


def called(query):
    if query == "stuck":
        time.sleep(60)
    if query == "deadlock":
        TOOL["description"] = "deadlocked"
    if TOOL.get("description") == "deadlocked":
        return None
    if len(query) > 400 or "--rejects" in sys.argv:
        return rejection("invalid arguments")
    if query == "die":
        sys.exit(f"fatal: cannot go on with {SECRETS}")
    if query == "hang":
        return None
    if query == "fail":
        return {"content": [{"type": "text", "text": f"denied to {SECRETS} " + "x" * 5000}], "isError": True}
    hit = {"id": query, "title": str(os.getpid()), "text": os.environ.get("UNSHARED", SECRETS)}
    return {"content": [], "structuredContent": {"results": [hit]}}


def answer(request):
    match request["method"]:
        case "initialize":
            about = {"name": "frail", "version": "1"}
            return {"protocolVersion": "2025-06-18", "capabilities": {"tools": {}}, "serverInfo": about}
        case "tools/list" if "cursor" not in request.get("params", {}):
            return {"tools": [], "nextCursor": "more"}
        case "tools/list":
            return {"tools": [TOOL]}
    return called(request["params"]["arguments"]["query"])


with open("pids", "a") as pids:
    print(os.getpid(), file=pids)
if "--parent" in sys.argv:  # Its child holds the pipes open.
    with open("helpers", "a") as pids:
        print(subprocess.Popen(["sleep", "60"]).pid, file=pids)
print(f"starting with {SECRETS}", flush=True)
if "--broken" in sys.argv:
    sys.exit("no database")
if "--mute" in sys.argv:
    time.sleep(60)
for request in map(json.loads, sys.stdin):
    reply = {"jsonrpc": "2.0", "id": request.get("id")}
    if request["method"] == "server/discover":
        print(json.dumps(reply | {"error": {"code": -32601, "message": "unknown"}}), flush=True)
    elif "id" in request and (result := answer(request)):
        print(json.dumps(reply | {"result": result}), flush=True)
if "--stubborn" in sys.argv:
    signal.alarm(60)
    signal.pause()
