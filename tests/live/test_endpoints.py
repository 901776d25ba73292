"""No test here binds beyond loopback: the guard is only shown refusing, or deciding."""

import asyncio
import os
import sys

import pytest
import zmq
import zmq.asyncio

from bci_online import Client, InputError
from bci_online.live.control_socket import Request, send_request
from bci_online.live.curve_keys import make_keys, read_key
from bci_online.live.endpoints import Binder, connect, is_local
from tests.live.rig import free_endpoint, run_here


@pytest.mark.parametrize("host", ["127.0.0.1", "127.3.2.1", "localhost", "[::1]"])
def test_loopback_needs_no_keys(host):
    assert is_local(f"tcp://{host}:5555")


@pytest.mark.parametrize("host", ["*", "0.0.0.0", "[::]", "eth0", "127.0.0.1.example", "192.0.2.1"])
def test_other_addresses_need_keys_or_insecure(host, tmp_path):
    endpoint = f"tcp://{host}:5555"
    with Binder() as binder, pytest.raises(InputError, match="--insecure"):
        binder.check(endpoint)
    make_keys(tmp_path, ["client"])
    for allowed in Binder(insecure=True), Binder(tmp_path):
        with allowed:
            allowed.check(endpoint)


@pytest.mark.parametrize("flag", ["--publish", "--control"])
def test_serve_refuses_an_open_address_before_it_binds_anything(flag, model_file):
    done = run_here("serve", model_file, flag, "tcp://no-such-interface:5555")
    assert done.returncode == 2
    assert "bci-online keys" in done.stderr


@pytest.mark.slow
def test_only_listed_clients_hear_or_control_it(serve, tmp_path):
    keys = tmp_path / "keys"
    assert run_here("keys", keys, "--client", "robot", "--client", "gone").returncode == 0
    good, revoked = keys / "clients" / "robot.key", keys / "clients" / "gone.key"
    (keys / "allowed" / "gone.pub").unlink()
    (foreign,) = make_keys(tmp_path / "other", ["robot"])
    served = serve("--keys", keys, curve=read_key(good, "public", "secret", "server"))

    outsiders = [Client(served.endpoint, key=key) for key in (None, revoked, foreign)]
    with Client(served.endpoint, key=good) as client:
        assert [client.receive(60)["state"] for _ in range(3)] == ["waiting"] * 3
    served.until(lambda: "refused a client" in served.log, "the refusal")
    for outsider in outsiders:
        with outsider:
            assert outsider.receive(0) is None
    for key in None, revoked, foreign:
        with pytest.raises(InputError, match="no daemon answered"):
            send_request(served.control, Request("pause"), key=key, timeout=0.3)
    assert (
        send_request(served.control, Request("status"), key=good, timeout=60)["state"] == "waiting"
    )

    (added,) = make_keys(keys, ["late"])
    assert run_here("listen", served.endpoint, "--health", "--key", added).returncode == 0
    assert served.stop() == 0


def test_keys_work_on_windows_without_tornado(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tornado.platform.asyncio", None)
    monkeypatch.setattr(asyncio, "ProactorEventLoop", asyncio.AbstractEventLoop, raising=False)
    monkeypatch.setattr(zmq.asyncio, "_get_selector", zmq.asyncio._get_selector_windows)
    (key,) = make_keys(tmp_path, ["robot"])
    endpoint = free_endpoint()
    with Binder(tmp_path) as binder, connect(zmq.REQ, endpoint, key) as client:
        server = binder.bind(zmq.ROUTER, endpoint)
        client.send(b"hello")
        assert server.poll(30_000)


def test_keys_are_private_and_never_overwritten(tmp_path):
    (key,) = make_keys(tmp_path, ["robot"])
    before = key.read_bytes(), (tmp_path / "server.key").read_bytes()
    for names in ["robot"], ["../robot"], ["a", "A"]:
        with pytest.raises(InputError):
            make_keys(tmp_path, names)
    make_keys(tmp_path, ["second"])
    assert (key.read_bytes(), (tmp_path / "server.key").read_bytes()) == before
    assert os.name == "nt" or key.stat().st_mode & 0o077 == 0
    with pytest.raises(InputError, match="holds no server key"):
        Client(key=tmp_path / "server.key")
