"""Every TLS connection of a source has its certificate and host name checked."""

from pathlib import Path
from types import SimpleNamespace

import pytest

from harness.formats import Format
from harness.machine import CSCAM, CSCAM_FEED
from harness.pictures import is_bars
from harness.processes import Program, run, wait_for
from harness.servers import check, make_certificate, manifest, playlist, redirect_to

pytest_plugins = ("harness.media", "harness.servers")

PLAYS = "width=64,height=48"


@pytest.fixture(scope="module")
def certificates(clips):
    authority = make_certificate(clips, "authority")
    here = "DNS:localhost,IP:127.0.0.1"
    return SimpleNamespace(
        authority=authority, trust=f"--tls-ca-file={authority}",
        good=make_certificate(clips, "good", here, authority),
        misnamed=make_certificate(clips, "misnamed", "DNS:other.invalid,IP:127.0.0.2", authority),
        self_signed=make_certificate(clips, "self-signed", here))


def is_refusal(message):
    return all(word in message for word in ("certificate", "--tls-ca-file", "--tls-no-verify"))


def assert_refused(program):
    program.finish(None)
    assert program.poll() != 0 and is_refusal(program.stderr.splitlines()[-1]), program.stderr


@pytest.mark.parametrize("scheme", ["https", "tls", "rtsps", "rtmps", "rtmpts", "gophers"])
def test_nothing_is_exchanged_with_a_server_that_is_not_trusted(servers, clips, certificates,
                                                                scheme):
    def talk(link, server):
        if scheme == "tls":
            link.sendall((clips / "clip.flv").read_bytes())
            return link.unwrap()
        if request := link.recv(1000):
            server.requests.append(request)

    server = servers.tcp(talk, certificates.good)
    url = f"{scheme}://me:word@{server.address}/9/b"
    assert_refused(check(url))
    assert not server.requests
    trusting = check(url, certificates.trust).finish(None)
    assert server.requests or PLAYS in trusting.stdout, trusting.stderr


@pytest.mark.parametrize("host", ["localhost", "127.0.0.1"])
def test_a_trusted_certificate_must_be_for_the_host(servers, clips, certificates, host):
    good, misnamed = (servers.web(clips, certificate)
                      for certificate in (certificates.good, certificates.misnamed))
    assert PLAYS in check(f"https://{host}:{good.port}/clip.ts", certificates.trust).finish().stdout
    assert_refused(check(f"https://{host}:{misnamed.port}/clip.ts", certificates.trust))
    assert not misnamed.requests


def test_the_ca_file_says_what_is_trusted(servers, clips, certificates):
    url = servers.web(clips, certificates.self_signed).url + "/clip.ts"
    assert PLAYS in check(url, f"--tls-ca-file={certificates.self_signed}").finish().stdout
    assert_refused(check(url, certificates.trust))
    assert "holds no certificate" in check(url, f"--tls-ca-file={clips}/clip.ts").finish(3).stderr
    assert "gone.pem: No such file" in check(url, "--tls-ca-file=gone.pem").finish(1).stderr


@pytest.mark.privileged("a mount")
def test_the_systems_certificates_count_unless_there_is_a_ca_file(servers, clips, certificates):
    bundle = Path("/etc/ssl/certs/ca-certificates.crt")
    has_p11_kit = any(map(Path.exists, [Path("/etc/ca-certificates/trust-source"),
                                        Path("/etc/pki/ca-trust")]))
    if has_p11_kit or not bundle.exists():
        pytest.skip(f"this system does not take its certificates from {bundle}")

    def check_with_our_authority(*options):
        return Program("unshare", "--mount", "sh", "-c",
                       f'mount --bind {certificates.authority} {bundle} && exec "$@"', "sh",
                       CSCAM_FEED, *options, "check", url, env={"SSL_CERT_FILE": str(bundle)})

    url = servers.web(clips, certificates.good).url + "/clip.ts"
    assert PLAYS in check_with_our_authority().finish().stdout
    assert_refused(check_with_our_authority(f"--tls-ca-file={certificates.self_signed}"))


@pytest.mark.parametrize("name", ["moved.ts", "moved.webp", "segment.m3u8", "key.m3u8", "a.mpd"])
def test_what_a_trusted_server_refers_to_is_checked_too(servers, site, certificates, name):
    other = servers.web(site, certificates.misnamed)
    first = servers.web(site, certificates.good, **{"moved.ts": redirect_to(f"{other.url}/clip.ts"),
                        "moved.webp": redirect_to(f"{other.url}/still.webp")})
    (site / "segment.m3u8").write_text(playlist(f"{other.url}/clip.ts"))
    (site / "key.m3u8").write_text(playlist("locked.ts", key=f"{other.url}/key"))
    (site / "a.mpd").write_text(manifest(f"{other.url}/clip.mp4"))
    (site / "key").write_bytes(bytes(16))
    run("openssl", "aes-128-cbc", "-K", "0" * 32, "-iv", "0" * 32, "-in", site / "clip.ts",
        "-out", site / "locked.ts")
    assert_refused(check(f"{first.url}/{name}", certificates.trust))
    assert first.requests and not other.requests
    assert PLAYS in check(f"{first.url}/{name}", "--tls-no-verify").finish().stdout


def test_rtsps_plays_and_is_checked_after_a_redirect(servers, clips, certificates):
    camera = servers.rtsp((clips / "long.ts").read_bytes(), certificate=certificates.good)

    def redirect(link, server):
        link.recv(1000)
        link.sendall(f"RTSP/1.0 302 Moved\r\nCSeq: 1\r\nLocation: rtsps://{camera.address}/\r\n\r\n"
                     .encode())

    url = f"rtsp://{servers.tcp(redirect).address}/"
    assert_refused(check(url))
    assert PLAYS in check(url, certificates.trust).finish().stdout


def test_each_command_refuses_and_takes_the_options(servers, serve, clips, certificates):
    url = servers.web(clips, certificates.good).url + "/still.webp"
    idle = serve()
    assert is_refusal(run(CSCAM, "serve", url, status=1).stderr)
    assert is_refusal(run(CSCAM, "run", url, "--", "true", status=1).stderr)
    assert is_refusal(run(CSCAM, "feed", url, "--to", idle.input, status=1).stderr)
    for option in (certificates.trust, "--tls-no-verify"):
        run(CSCAM, "feed", url, option, "--once", "--to", idle.input)
    run(CSCAM, "run", url, "--tls-no-verify", "--placeholder", url, "--", "true")


@pytest.mark.parametrize("line", ["tls-ca-file = {}", "tls-no-verify"])
def test_a_config_file_takes_the_options(servers, serve, folder, clips, certificates, line):
    url = servers.web(clips, certificates.good).url + "/clip.ts"
    (folder / "a.conf").write_text(f"source = {url}\n{line.format(certificates.authority)}\n")
    camera = serve("--config", folder / "a.conf")
    camera.reader()
    wait_for(lambda: (camera.status()["producer"] or {}).get("frames"), "the source's frames")


def test_a_config_files_camera_starts_with_its_placeholder(servers, serve, folder, clips,
                                                           certificates):
    server = servers.web(clips, certificates.self_signed)
    (folder / "a.conf").write_text(
        f"source = {server.url}/clip.ts\nplaceholder = {server.url}/still.webp\n")
    camera = serve("--config", folder / "a.conf")
    assert list(map(is_refusal, camera.log.splitlines())) == [True, True]
    reader = camera.reader(Format("YUYV", 640, 480))
    assert is_bars(reader.capture().data, reader.format)
    assert not server.requests
