"""Requests that wait for a slow source hold up nothing else, through each way in to the broker."""

import asyncio
import threading
from functools import partial

import httpx
import pytest

from fedmerge import Broker, SearchFailed
from fedmerge.server.routes import application
from pipeline.broker import admission

IN_FLIGHT = 50
"""More than the turns, and more than the threads of Starlette's and asyncio's pools."""


async def by_asearch(broker, source):
    try:
        return str((await broker.asearch("disk", sources=[source])).hits[0].id)
    except SearchFailed as error:
        return str(error)


async def get(broker, path):
    async with httpx.AsyncClient(transport=httpx.ASGITransport(application(broker))) as client:
        return await client.get(f"http://localhost{path}")


async def by_http(broker, source):
    return (await get(broker, f"/api/search?q=disk&source={source}")).text


async def by_mcp(broker, source):
    from mcp import Client

    from fedmerge.server.mcp import mcp_server

    async with Client(mcp_server(broker, {})) as client:
        return (await client.call_tool("search", {"query": "disk", "sources": [source]})).content[0].text


async def until(condition):
    async with asyncio.timeout(60):
        while not condition():
            await asyncio.sleep(0.01)


@pytest.mark.parametrize("ask", [by_asearch, by_http, pytest.param(by_mcp, marks=pytest.mark.slow)])
def test_a_slow_source_blocks_nothing_and_its_waiters_are_bounded(monkeypatch, ask):
    if ask is by_mcp:
        pytest.importorskip("mcp")
    monkeypatch.setattr("pipeline.broker.calls._MOST_IN_FLIGHT", IN_FLIGHT)
    released = threading.Event()
    waiting = []

    def slow(query, k):
        waiting.append(query)
        released.wait(120)
        return [{"id": "late-hit"}]

    async def run(broker):
        tasks = [asyncio.create_task(ask(broker, "slow")) for _ in range(IN_FLIGHT + 5)]
        try:
            await until(lambda: len(waiting) == IN_FLIGHT and sum(task.done() for task in tasks) == 5)
            assert "quick-hit" in await ask(broker, "quick")
            assert (await get(broker, "/health")).json()["status"] == "ok"
            assert all("too many requests" in task.result() for task in tasks if task.done())
        finally:
            released.set()
        assert sum("late-hit" in answer for answer in await asyncio.gather(*tasks)) == IN_FLIGHT

    sources = {"slow": {"search": slow, "timeout": 120}, "quick": lambda query, k: [{"id": "quick-hit"}]}
    with Broker(sources, deadline=120) as broker:
        asyncio.run(run(broker))


def test_work_is_bounded_and_a_full_queue_refuses_all_but_health(monkeypatch):
    monkeypatch.setattr(admission, "_MOST_WORKING", 2)
    monkeypatch.setattr(admission, "_MOST_QUEUED", 3)
    released = threading.Event()
    started = []

    def job(number):
        started.append(number)
        return released.wait(60)

    async def run(broker):
        tasks = [asyncio.create_task(admission.in_turn(partial(job, number))) for number in range(5)]
        try:
            await until(lambda: len(started) == 2)
            refused = await get(broker, "/api/search?q=disk")
            assert (refused.status_code, refused.headers["retry-after"]) == (503, "1")
            assert (await get(broker, "/health")).status_code == 200
            tasks[3].cancel()
            await asyncio.wait([tasks[3]])
            assert sorted(started) == [0, 1]
        finally:
            released.set()
        await asyncio.wait(tasks)
        assert sorted(started) == [0, 1, 2, 4]

    with Broker({"s": lambda query, k: []}) as broker:
        asyncio.run(run(broker))
