"""Names are answered from a table here, and every call is aimed at the test's own server."""

import shutil
import socket
import subprocess

import pytest
from pydantic import ValidationError

from app.service import outbound
from app.service.outbound import Outbound, OutboundError, is_public
from app.settings import Settings
from tests.support.receiver import hang, receiving

NAMES = {
    "hooks.test": ["127.0.0.1"],
    "other.test": ["127.0.0.1"],
    "mixed.test": ["127.0.0.1", "127.0.0.2"],
}


@pytest.fixture(autouse=True)
def looked_up(monkeypatch):
    asked = []

    def from_the_table(host, *_, **__):
        asked.append(host)
        if host not in NAMES:
            raise socket.gaierror(socket.EAI_NONAME, "unknown")
        return [(socket.AF_INET, socket.SOCK_STREAM, 6, "", (each, 0)) for each in NAMES[host]]

    monkeypatch.setattr(socket, "getaddrinfo", from_the_table)
    return asked


@pytest.fixture
def certificate(tmp_path, monkeypatch):
    """One for hooks.test, which calls then trust."""
    if not shutil.which("openssl"):
        pytest.skip("It takes the openssl command to make a certificate.")
    file = tmp_path / "hooks.pem"
    request = "req -x509 -newkey rsa:2048 -nodes -days 1 -subj /CN=hooks.test -keyout /dev/stdout"
    command = ["openssl", *request.split(), "-addext", "subjectAltName=DNS:hooks.test"]
    file.write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    monkeypatch.setenv("SSL_CERT_FILE", str(file))
    outbound._tls.cache_clear()
    yield file
    outbound._tls.cache_clear()


def allowing(hosts=""):
    return Outbound(Settings(outbound_hosts=hosts))


def test_only_the_address_of_one_machine_on_the_internet_is_public():
    private = "127.0.0.1 0.0.0.0 10.1.2.3 172.16.0.1 192.168.0.1 169.254.0.1 100.64.0.1 224.0.1.1"
    private += " :: ::1 fe80::1 fec0::1 fd00::1 ff0e::1 255.255.255.255"
    wrapped = "::ffff:127.0.0.1 ::127.0.0.1 64:ff9b::10.0.0.1 2002:7f00:1:: 2001::1"
    assert [each for each in f"{private} {wrapped}".split() if is_public(each)] == []
    assert all(map(is_public, ["11.0.0.1", "2a00::1", "64:ff9b::11.0.0.1"]))


@pytest.mark.parametrize(
    ("url", "listed", "cause"),
    [
        ("http://127.0.0.1:{port}/", "", "public HTTPS"),
        ("https://127.0.0.1:{port}/", "", "public HTTPS"),
        ("https://[::ffff:127.0.0.1]:{port}/", "", "public HTTPS"),
        ("https://hooks.test:{port}/", "other.test,127.0.0.1", "public HTTPS"),
        ("http://hooks.test:{port}/", "hooks.test:1", "public HTTPS"),
        ("https://unknown.test:{port}/", "", "not found"),
        ("http://other.test@hooks.test:{port}/", "hooks.test", "user name"),
        ("ftp://hooks.test:{port}/", "hooks.test", "whole"),
        ("http://hooks.test:{port}/\r\nX: y", "hooks.test", "whole"),
        ("http://hooks.test:{port}/\ud800", "hooks.test", "whole"),
        ("http://hooks.test:{port}000/", "hooks.test", "whole"),
        ("https://xn--.test:{port}/", "", "whole|not found"),
        ("https:///hook", "", "whole"),
    ],
    ids=ascii,
)
def test_a_target_outside_the_rule_is_refused_and_never_called(url, listed, cause):
    with receiving() as server, allowing(listed) as calls:
        url = url.format(port=server.server_port)
        with pytest.raises(OutboundError, match=cause):
            calls.check(url)
        with pytest.raises(OutboundError, match=cause):
            calls.call("POST", url)
    assert server.calls == []


def test_a_public_host_is_checked_at_each_call_and_called_at_the_checked_address(
    certificate, looked_up, monkeypatch
):
    public = {"127.0.0.1"}  # the test's server stands in for one on the internet
    monkeypatch.setattr(outbound, "is_public", public.__contains__)
    with receiving(certificate=certificate) as server, allowing() as calls:
        host = f"hooks.test:{server.server_port}"
        assert calls.call("POST", f"https://{host}/in?a=b").status == 204
        assert looked_up == ["hooks.test"]  # a second look-up could give another address
        with pytest.raises(OutboundError, match="certificate"):
            calls.call("POST", f"https://other.test:{server.server_port}/")
        for url in (f"http://{host}/", f"https://mixed.test:{server.server_port}/"):
            with pytest.raises(OutboundError, match="public HTTPS"):
                calls.check(url)
        public.clear()
        with pytest.raises(OutboundError, match="public HTTPS"):
            calls.call("POST", f"https://{host}/")
    assert [(call.path, call.headers["Host"]) for call in server.calls] == [("/in?a=b", host)]


def test_a_call_follows_no_redirect_and_takes_no_proxy(monkeypatch):
    with (
        receiving() as elsewhere,
        receiving(lambda handler: handler.reply(307, Location=elsewhere.url)) as server,
    ):
        for name in ("http_proxy", "all_proxy"):
            monkeypatch.setenv(name, elsewhere.url)
        monkeypatch.setenv("no_proxy", "")
        with allowing(f"127.0.0.1, HOOKS.test:{server.server_port}") as calls:
            assert calls.call("POST", f"http://hooks.test:{server.server_port}/").status == 307
    assert (len(server.calls), elsewhere.calls) == (1, [])


def drip(handler):
    handler.wfile.write(b"HTTP/1.1 200 OK\r\n")
    while not handler.server.closing.wait(0.02):
        handler.wfile.write(b"X")


def flood(handler):
    handler.wfile.write(b"HTTP/1.1 200 OK\r\n\r\n")
    while not handler.server.closing.is_set():
        handler.wfile.write(b"x" * 4_096)


def babble(handler):
    handler.wfile.write(b"secret words\r\n\r\n")


@pytest.mark.parametrize(
    ("answer", "timeout_s", "cause"),
    [(hang, 0.3, "within"), (drip, 0.3, "within"), (flood, 60, "longer"), (babble, 60, "HTTP")],
)
def test_an_answer_is_bounded_in_time_and_size(answer, timeout_s, cause):
    with receiving(answer) as server, allowing("127.0.0.1") as calls:
        with pytest.raises(OutboundError, match=cause):
            calls.call("POST", server.url, timeout_s=timeout_s)
        server.answer = flood
        assert calls.call("POST", server.url, max_bytes=3, truncate=True).body == b"xxx"


def test_the_setting_takes_hosts_and_not_urls():
    with pytest.raises(ValidationError, match="must list hosts"):
        Settings(outbound_hosts="https://hooks.test/")
