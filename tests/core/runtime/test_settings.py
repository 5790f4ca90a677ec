"""Settings that are refused before anything is connected to."""

import socket

import pytest

from hexswarm.errors import InputError
from hexswarm.formats.mission import BusSettings, RadioSettings
from hexswarm.formats.radio_ids import radio_owners
from hexswarm.runtime.broker import PASSWORD_VARIABLE, broker_for


@pytest.fixture(autouse=True)
def _no_network(monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    monkeypatch.setattr(socket.socket, "connect", lambda *_: pytest.fail("it connected"))
    monkeypatch.setattr(socket, "getaddrinfo", lambda *_: pytest.fail("it looked a name up"))


@pytest.mark.parametrize("host", ["broker.invalid", "192.0.2.1", "127.0.0.1.invalid"])
def test_an_unencrypted_broker_elsewhere_needs_the_flag(host):
    with pytest.raises(InputError, match="--allow-plaintext"):
        broker_for(BusSettings(url=f"mqtt://{host}"), "operator")
    allowed = broker_for(BusSettings(url=f"mqtt://{host}", allow_plaintext=True), "operator")
    assert str(allowed) == f"mqtt://{host}:1883"
    assert str(broker_for(BusSettings(url=f"mqtts://{host}"), "operator")).endswith(":8883")


@pytest.mark.parametrize("url", ["mqtt://localhost:5", "mqtt://127.0.0.2:5", "mqtt://[::1]:5"])
def test_loopback_needs_no_flag(url):
    assert str(broker_for(BusSettings(url=url), "operator")) == url


@pytest.mark.parametrize(
    "url",
    [
        "mqtts://pilot:hunter2@localhost",
        "mqtts://pilot:hunter2/x@localhost",
        "mqtts://localhost?password=hunter2",
        "mqtts://localhost:hunter2",
        "hunter2",
        "http://localhost",
        "mqtt://localhost:0",
        "mqtt://[::1",
    ],
)
def test_a_bad_url_is_refused_and_not_repeated(url):
    with pytest.raises(InputError, match="URL must") as refusal:
        broker_for(BusSettings(url=url), "operator")
    assert "hunter2" not in str(refusal.value)


def test_the_password_comes_from_the_environment_or_else_a_file(tmp_path, monkeypatch):
    (tmp_path / "drone-3").write_bytes(b"\xef\xbb\xbfhunter2\r\n")
    settings = BusSettings(password_file=str(tmp_path / "{user}"))
    broker = broker_for(settings, "drone-3")
    assert broker.password == "hunter2"
    assert "hunter2" not in f"{broker} {broker!r}"
    with pytest.raises(InputError, match="drone-4: cannot be read"):
        broker_for(settings, "drone-4")
    monkeypatch.setenv(PASSWORD_VARIABLE, "other")
    assert broker_for(settings, "drone-3").password == "other"


def test_a_ca_file_must_hold_a_certificate(tmp_path):
    settings = BusSettings(url="mqtts://localhost", ca_file=str(tmp_path / "ca.crt"))
    with pytest.raises(InputError, match="cannot be read"):
        broker_for(settings, "operator")
    (tmp_path / "ca.crt").write_text("no")
    with pytest.raises(InputError, match="no PEM certificate"):
        broker_for(settings, "operator")


def test_radios_have_their_drones_ids_unless_the_mission_says_otherwise():
    owners = radio_owners(RadioSettings(drones={2: 77}, seeds=[0, 200]), [1])
    assert [owners[radio] for radio in (1, 3, 77, 0, 200)] == [1, 3, 2, -1, -2]
    assert 2 not in owners


def test_two_owners_of_one_radio_are_named():
    with pytest.raises(InputError, match="drone 1 and seed 2 both have radio id 1"):
        radio_owners(RadioSettings(seeds=[0, 1]), [1])
