"""Who may talk to the console, and which files they can reach."""

import http.client
import re
import socket

import pytest
from websockets.exceptions import InvalidStatus
from websockets.sync.client import connect

from bci_online.console.server import STATIC
from tests.console.rig import open_tab, running_console
from tests.support import run_command


@pytest.fixture(scope="module")
def console(tmp_path_factory):
    outside = tmp_path_factory.mktemp("outside")
    folder = outside / "lab"
    folder.mkdir()
    for name in (
        "private.html",
        "private.bci",
        "private.edf",
        "private.png",
        "lab/report.html",
        "lab/a.txt",
    ):
        (outside / name).write_text("contents")
    with running_console(folder) as console:
        yield console


def get(console, path="/", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", console.port, timeout=30)
    connection.request("GET", path, headers=headers)
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def test_the_page_and_all_that_it_loads_come_from_the_package(console):
    page = get(console)
    assert (page.status, "bci-online console" in page.text) == (200, True)
    assert "default-src 'self'" in page.headers["Content-Security-Policy"]
    for path in STATIC.iterdir():
        asset = get(console, f"/static/{path.name}")
        assert asset.status == 200
        assert set(re.findall(r"https?://[\w.]+", asset.text)) <= {"http://www.w3.org"}


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "foreign.invalid"},
        {"Host": "localhost.foreign.invalid"},
        {"Origin": "http://foreign.invalid"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
)
def test_a_foreign_host_or_origin_gets_no_page(console, headers):
    assert get(console, **headers).status == 403
    assert get(console, Host=f"localhost:{console.port}").status == 200


@pytest.mark.parametrize(
    ("host", "origin"),
    [
        ("127.0.0.1", None),
        ("127.0.0.1", "http://foreign.invalid"),
        ("foreign.invalid", "http://foreign.invalid:{}"),
    ],
)
def test_a_foreign_host_or_origin_gets_no_websocket(console, host, origin):
    origin = origin and origin.format(console.port)
    with (
        socket.create_connection(("127.0.0.1", console.port)) as link,
        pytest.raises(InvalidStatus, match="403"),
        connect(f"ws://{host}:{console.port}/ws", sock=link, origin=origin, proxy=None),
    ):
        pass


def test_a_report_is_served_without_the_consoles_rights(console):
    report = get(console, "/report?name=report.html")
    assert report.text == "contents"
    assert report.headers["Content-Security-Policy"].startswith("sandbox;")
    assert get(console, "/report?name=a.txt").status == 404


@pytest.mark.parametrize("way", ["relative", "absolute", "link"])
def test_no_path_leads_out_of_the_folder(console, way):
    def outside(suffix):
        target = console.folder.parent / f"private{suffix}"
        if way != "link":
            return str(target) if way == "absolute" else f"../{target.name}"
        try:
            (console.folder / target.name).symlink_to(target)
        except OSError:
            pytest.skip("this user may not make links")
        return target.name

    page, model, recording = map(outside, (".html", ".bci", ".edf"))
    assert get(console, f"/report?name={page}").status == 404
    assert get(console, f"/media?name={outside('.png')}").status == 404
    assert get(console, "/media?name=a.txt").status == 404
    training = {"classes": [["a", "a"], ["b", "b"]], "method": "csp", "trial": [0, 1], "window": 1}
    with open_tab(console) as tab:
        for reply in (
            tab.ask("survey", recordings=[recording]),
            tab.ask("train", recordings=[recording], **training),
            tab.ask("replay", recording=recording, model=model),
        ):
            assert re.fullmatch("There is no .*file .* in the folder.", reply["error"])


def test_the_static_route_stays_among_the_assets(console):
    assert get(console, "/static/../server.py").status == 404


@pytest.mark.parametrize(
    ("action", "options", "cause"),
    [
        ("__init__", {}, "no action"),
        ("connect", {"stream": 3}, "malformed"),
        ("connect", {"stream": "absent"}, "has gone"),
        ("mark", {"label": "left"}, "malformed"),
        ("start_calibration", {"name": "a", "classes": ["left", "right"]}, "amplifier first"),
        ("start_calibration", {"name": "a", "classes": ["left", "relax"]}, "between cues"),
        ("choose_person", {"name": "../out"}, "cannot name"),
        ("choose_person", {"name": "a.txt"}, "is a file"),
        ("start_run", {"plan": {"kind": "cued", "trials": 0}}, "malformed"),
        ("start_run", {"plan": {"kind": "cursor", "trials": 1}}, "daemon first"),
        ("start_bridge", {"kind": "udp", "target": "127.0.0.1:9", "mapping": ""}, "daemon first"),
        ("correct_stream", {"unit": "furlong"}, "nknown unit"),
        ("attach", {"endpoint": "ipc://../socket"}, "no TCP endpoint"),
    ],
)
def test_a_bad_request_is_explained_and_the_page_goes_on(console, action, options, cause):
    with open_tab(console) as tab:
        tab.socket.send("not JSON")
        assert cause in tab.ask(action, **options)["error"]
        assert tab.call("clock") > 0


def test_a_port_in_use_is_named(console):
    result = run_command("console", "--no-browser", "--port", console.port)
    assert result.returncode == 2
    assert f"port {console.port} is in use" in result.stderr
