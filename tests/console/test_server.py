"""The console's guards and limits, over HTTP, and its command line."""

import re
import signal
import sys
from contextlib import asynccontextmanager

import aiohttp
import pytest

from bus import messages as msg
from bus.link import open_link
from cli.main import main
from ground.console import server
from ground.console.routes import MAX_UPLOAD_BYTES
from tests.support.brokers import no_broker
from tests.support.waiting import run, until

TOKEN = "sixteen-letters-or-more"
BEARER = {"Authorization": f"Bearer {TOKEN}"}


@asynccontextmanager
async def client_of(broker, **site):
    notices = []
    async with server.open_console(
        broker, "sat", server.ServerOptions(token=TOKEN, **site), notices.append
    ):
        assert TOKEN not in notices[0]
        async with aiohttp.ClientSession(re.search(r"http://\S+", notices[0])[0]) as client:
            yield client


async def answer(request):
    async with request as response:
        return response.status, (await response.json()).get("reason")


def test_only_its_own_page_with_the_token_commands(broker):
    async def scene():
        async with (
            client_of(broker, hosts=("ops.example",)) as client,
            open_link(broker, "sat", ("telecommand",)) as flight,
        ):
            for status, headers in (
                (401, {}),
                (401, {"Authorization": "Bearer wrong"}),
                (403, BEARER | {"Origin": "http://other.example"}),
                (403, BEARER | {"Origin": "http://127.0.0.1:1"}),
                (403, BEARER | {"Origin": "null"}),
                (403, BEARER | {"Host": "other.example", "Origin": "http://other.example"}),
            ):
                for path in ("/api/order", "/api/targets"):
                    request = client.post(path, json={"do": "hold"}, headers=headers)
                    assert (await answer(request))[0] == status, headers
            assert await flight.receive(0.05) == []
            for host, status in (("other.example", 403), ("ops.example:80", 200), ("[::1]:9", 200)):
                assert (await answer(client.get("/api/state", headers={"Host": host})))[0] == status
            assert (await answer(client.get("/..%2Fguard.py")))[0] == 404
            async with client.get("/") as response:
                policy = response.headers["Content-Security-Policy"]
                assert "default-src 'none'" in policy
                assert "unsafe" not in policy

    run(scene())


def test_a_browser_is_opened_with_a_ticket_that_serves_once(broker, monkeypatch):
    opened = []
    monkeypatch.setattr(server.webbrowser, "open", opened.append)

    async def scene():
        async with client_of(broker, open_browser=True) as client:
            await until(lambda: opened)
            assert TOKEN not in opened[0]
            ticket = opened[0].partition("#ticket=")[2]
            replies = [
                await (await client.post("/api/ticket", headers={"X-Ticket": offered})).json()
                for offered in ("wrong", ticket, ticket)
            ]
        assert [reply.get("token") for reply in replies] == [None, TOKEN, None]

    run(scene())


def test_bad_orders_and_files_are_refused_in_words(broker):
    async def scene():
        async with client_of(broker) as client, open_link(broker, "sat", ("reply",)) as flight:

            def post(path, **body):
                return answer(client.post(path, headers=BEARER, **body))

            for body, status, words in (
                (b"name,lat,lon\nA,95,0\n", 400, "my.csv: line 2"),
                (b"", 400, "my.csv: "),
                (b"lat,lon\n" + b"1,2\n" * 10_001, 400, "10,000 targets"),
                (memoryview(bytes(MAX_UPLOAD_BYTES + 1)), 413, "4 MB"),
            ):
                found = await post("/api/targets?name=my.csv", data=body)
                assert found[0] == status
                assert words in found[1]
            for order, status, words in (
                ({"do": "add", "lat": "95", "lon": "0"}, 400, "lat"),
                ({"do": "launch"}, 400, "launch"),
                ({"do": "pace", "speed": 0}, 400, "speed"),
                ({"do": "pace", "paused": True}, 503, "no simulator"),
            ):
                found = await post("/api/order", json=order)
                assert found[0] == status
                assert words in found[1]

            flight.send([msg.ServiceReport(time_s=0.0, state="running", counter=1)])
            flight.send([msg.Event(time_s=0.0, utc_s=0.0, event="after_the_report", reason="")])
            while not (await (await client.get("/api/state")).json())["events"]:
                pass
            assert "the console has no key" in (await post("/api/order", json={"do": "hold"}))[1]

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("ground.commanding._RESEND_S", 0.01)
        run(scene())


@pytest.fixture
def onboard(capsys):
    handler = signal.getsignal(signal.SIGTERM)
    yield lambda *args: (main(["console", *map(str, args)]), capsys.readouterr().err)
    signal.signal(signal.SIGTERM, handler)


@pytest.mark.parametrize(
    ("args", "words"),
    [
        (("--listen", "here"), "--listen"),
        (("--port", 70000), "--port"),
        (("--host", "name:80"), "without a port"),
        (("--token-file", __file__), "a token is"),
        (("--spacecraft", "#"), "not a spacecraft id"),
        ((), "cannot use the broker"),
    ],
)
def test_bad_options_end_with_one_message(onboard, args, words):
    with no_broker() as address:
        exit_status, errors = onboard("--broker", address, *args)
    assert (exit_status, errors.count("\n")) == (2, 1)
    assert words in errors


def test_a_port_in_use_is_named(onboard, broker):
    with no_broker(listening=True) as taken:
        exit_status, errors = onboard("--broker", broker, "--id", "sat", "--port", taken.port)
    assert exit_status == 2
    assert f"cannot listen on 127.0.0.1, port {taken.port}" in errors


def test_a_missing_extra_is_named(onboard, monkeypatch):
    monkeypatch.delitem(sys.modules, "ground.console.server")
    monkeypatch.setitem(sys.modules, "aiohttp", None)
    with no_broker() as address:
        exit_status, errors = onboard("--broker", address)
    assert exit_status == 2
    assert "pip install" in errors
