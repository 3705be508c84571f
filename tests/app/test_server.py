"""Whom the server answers, and how the command starts and ends."""

import http.client
import os
import signal
import socket
import sys
from urllib.parse import urlsplit

import pytest
from helpers.app import served

from softdyno.files.limits import MAX_UPLOAD_BYTES

SOCKET = "/_nicegui_ws/socket.io/?EIO=4&transport=websocket"
UPGRADE = {
    "Connection": "Upgrade",
    "Upgrade": "websocket",
    "Sec-WebSocket-Version": "13",
    "Sec-WebSocket-Key": "dGhlIHNhbXBsZSBub25jZQ==",
}


@pytest.fixture(scope="module")
def port():
    with served() as server:
        yield urlsplit(server.address).port


def status(port, path="/", method="GET", **headers):
    connection = http.client.HTTPConnection("127.0.0.1", port, timeout=60)
    try:
        connection.request(method, path, headers=headers)
        return connection.getresponse().status
    finally:
        connection.close()


@pytest.mark.parametrize(("path", "headers", "usual"), [("/", {}, 200), (SOCKET, UPGRADE, 101)])
def test_only_its_own_host_and_origin_are_answered(port, path, headers, usual):
    for own in (f"127.0.0.1:{port}", f"localhost:{port}"):
        assert status(port, path, Host=own, Origin=f"http://{own}", **headers) == usual
    for host in ("example.org", f"127.0.0.1.example.org:{port}", "127.0.0.1:1"):
        assert status(port, path, Host=host, **headers) == 403
        assert status(port, path, Origin=f"http://{host}", **headers) == 403
    assert status(port, path, Origin="null", **headers) == 403


def test_an_upload_past_the_limit_is_refused_before_it_is_sent(port):
    path = "/_nicegui/client/x/upload/1"
    assert status(port, path, "POST", **{"Content-Length": str(2 * MAX_UPLOAD_BYTES)}) == 413
    assert status(port, path, "POST", **{"Transfer-Encoding": "chunked"}) == 411


@pytest.mark.skipif(sys.platform != "linux", reason="reads Linux's table of sockets")
def test_it_listens_on_loopback_only(port):
    with open("/proc/net/tcp") as table:  # noqa: PTH123
        rows = [line.split() for line in table]
    listening = [row[1] for row in rows if row[1].endswith(f":{port:04X}") and row[3] == "0A"]
    assert listening == [f"0100007F:{port:04X}"]


def test_a_port_that_is_taken_is_one_clear_error(cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "already in use" in cli.error("app", "--port", taken.getsockname()[1])
    assert "from 0 to 65,535" in cli.error("app", "--port", 70000)


def test_without_the_extra_it_says_how_to_install_it(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "nicegui", None)
    assert "pip install 'softdyno[app]'" in cli.error("app")


@pytest.mark.parametrize("ending", [signal.SIGINT, signal.SIGTERM])
def test_a_request_that_no_page_follows_leaves_no_files_behind(tmp_path, ending):
    with served(env=os.environ | {"TMPDIR": str(tmp_path)}, cwd=tmp_path) as server:
        assert status(urlsplit(server.address).port) == 200
        server.send_signal(ending)
        assert server.wait(30) == 0
        assert [path.name for path in server.data.rglob("*")] == ["workspaces"]
        assert (server.data / "workspaces").stat().st_mode & 0o077 == 0
    assert list(tmp_path.iterdir()) == []


def test_a_damaged_workspace_to_open_is_one_clear_error(cli, monkeypatch, tmp_path):
    monkeypatch.setenv("SOFTDYNO_DATA_DIR", str(tmp_path))
    (tmp_path / "saved.zip").write_text("PK")
    assert "saved.zip: it is damaged" in cli.error("app", "saved.zip", "--port", 0)
    assert "No such file" in cli.error("app", "other.zip", "--port", 0)
