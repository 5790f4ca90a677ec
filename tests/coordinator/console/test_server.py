"""Who may do what at the console's port."""

import contextlib
from urllib.parse import unquote

import aiohttp
import pytest
from yarl import URL

from hexswarm.errors import InputError
from hexswarm.wire.operator import Phase
from hexswarm_sitl.live.buttons import WORDS, buttons
from hexswarm_sitl.scenario.faults import OF_OPERATOR, Kind

LAUNCH = {"verb": "launch"}


@contextlib.asynccontextmanager
async def client(swarm, **options):
    """Yields a session on the console, and the header that carries its token."""
    async with swarm.serve(**options) as address:
        home, _, token = address.partition("#")
        async with aiohttp.ClientSession(home) as session:
            yield session, {"Authorization": f"Bearer {unquote(token)}"}


async def test_the_token_commands_and_refusals_come_back(swarm):
    async with client(swarm) as (session, token):
        first = await session.post("api/command", json=LAUNCH, headers=token)
        assert await first.json() == {"refusals": []}
        second = await session.post("api/command", json=LAUNCH, headers=token)
        assert await second.json() == {"refusals": ["the swarm has been launched already"]}
    assert swarm.overview().summary.phase is Phase.PUSHING


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Authorization": ""}, 401),
        ({"Authorization": "Bearer guess"}, 401),
        ({"Authorization": "Bearer gü"}, 401),
        ({"Origin": "http://elsewhere.example"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Host": "rebound.example", "Origin": "http://rebound.example"}, 403),
    ],
)
async def test_a_command_or_fault_from_anybody_else_is_refused(swarm, headers, status):
    faults = []
    async with client(swarm, inject=lambda *fault: faults.append(fault)) as (session, token):
        for path, body in (("api/command", LAUNCH), ("api/fault", {"drone": 1, "kind": "kill"})):
            assert (await session.post(path, json=body, headers=token | headers)).status == status
    assert swarm.overview().summary.phase is Phase.ROLL_CALL
    assert faults == []


async def test_watching_needs_no_token_but_a_name_of_ours(swarm):
    async with client(swarm) as (session, token):
        assert not (await (await session.get("api/overview")).json())["may_command"]
        assert (await (await session.get("api/overview", headers=token)).json())["may_command"]
        for host, status in (("localhost:80", 200), ("[::1]:80", 200), ("rebound.example", 403)):
            assert (await session.get("api/overview", headers={"Host": host})).status == status


async def test_only_the_pages_own_files_are_served_under_a_strict_policy(swarm):
    async with client(swarm) as (session, _):
        policy = (await session.get("")).headers["Content-Security-Policy"]
        assert (await session.get(URL("..%2Fserver.py", encoded=True))).status == 404
    assert "default-src 'none'" in policy
    assert "frame-ancestors 'none'" in policy
    assert "unsafe" not in policy


@pytest.mark.parametrize("body", [b"", b"[]", b'{"verb": "dance"}', b'{"verb": "\xff"}'])
async def test_a_garbled_command_is_refused(swarm, body):
    async with client(swarm) as (session, token):
        assert (await session.post("api/command", data=body, headers=token)).status == 400


async def test_faults_are_only_for_drones_of_a_simulation(swarm):
    async def status(drone, kind, **options):
        async with client(swarm, **options) as (session, token):
            body = {"drone": drone, "kind": kind}
            return (await session.post("api/fault", json=body, headers=token)).status

    faults = []
    simulated = {"inject": lambda *fault: faults.append(fault), "faults": buttons(swarm.world.plan)}
    assert await status(2, "stall") == 404
    assert await status(99, "stall", **simulated) == 400
    assert await status(2, "float", **simulated) == 400
    assert await status(2, "stall", **simulated) == 200
    assert faults == [(2, "stall")]


def test_every_fault_that_can_begin_in_a_run_has_a_button():
    assert {*Kind} - WORDS.keys() == {Kind.OFF, Kind.HOLD, *OF_OPERATOR}


async def test_no_request_stops_a_motor_by_being_repeated(swarm):
    said = []
    async with client(swarm, command=lambda *words: said.append(words) or []) as (session, token):

        async def stop(**body):
            answer = await session.post("api/command", json={"verb": "stop", **body}, headers=token)
            return (await answer.json()).get("ticket")

        first, second = await stop(drones=[3]), await stop(drones=[3])
        await stop(drones=[3], ticket="guess")
        await stop(ticket=first)  # which is not for all
        assert said == []
        for _ in range(2):
            await stop(drones=[3], ticket=second)
    assert said == [("stop", 0, (3,))]


async def test_two_consoles_have_their_own_loopback_ports_and_tokens(swarm):
    async with swarm.serve() as one, swarm.serve() as other:
        assert URL(one).host == "127.0.0.1"
        assert URL(one).port != URL(other).port
        assert URL(one).fragment != URL(other).fragment
        with pytest.raises(InputError, match=r"console\.port.*in use"):
            async with swarm.serve(port=URL(one).port):
                pass


async def test_a_token_that_no_header_can_carry_is_named(swarm, monkeypatch):
    monkeypatch.setenv("HEXSWARM_CONSOLE_TOKEN", "two words")
    with pytest.raises(InputError, match="HEXSWARM_CONSOLE_TOKEN"):
        async with swarm.serve():
            pass
