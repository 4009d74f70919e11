"""Servers on loopback for network sources, and certificates for them."""

import contextlib
import http.server
import re
import socket
import socketserver
import ssl
import struct
import threading

import pytest

from .machine import CSCAM_FEED
from .processes import Program, run


def check(source, *options):
    """Starts what `cscam serve` runs to try a source. It prints the SPEC of the first frame."""
    return Program(CSCAM_FEED, *options, "check", source)


def make_certificate(folder, name, alternative_names=None, issuer=None):
    """NAME.pem, with its key in NAME.key. Without an `issuer` it is self-signed."""
    path = folder / f"{name}.pem"
    signing = ("-CA", issuer, "-CAkey", issuer.with_suffix(".key"),
               "-addext", "basicConstraints=CA:FALSE") if issuer else ()
    names = ("-addext", f"subjectAltName={alternative_names}") if alternative_names else ()
    run("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-nodes",
        "-subj", f"/CN={name}", "-keyout", path.with_suffix(".key"), "-out", path, *signing, *names)
    return path


class Server(socketserver.ThreadingTCPServer):
    """`requests` is for its handler to fill. `ending` is set when the test is over."""
    daemon_threads = True

    def __init__(self, handler, certificate, ending):
        super().__init__(("127.0.0.1", 0), handler)
        self.port, self.requests, self.ending = self.server_address[1], [], ending
        self.address, self.tls = f"127.0.0.1:{self.port}", None
        if certificate:
            self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            self.tls.load_cert_chain(certificate, certificate.with_suffix(".key"))
        self.url = f"{'https' if certificate else 'http'}://{self.address}"

    def finish_request(self, request, client_address):
        # Clients hang up when they refuse a certificate, or have read enough.
        with contextlib.suppress(OSError):
            with self.tls.wrap_socket(request, server_side=True) if self.tls else request as link:
                super().finish_request(link, client_address)


class Servers:
    """Starts servers, which end with the test."""

    def __init__(self, stack):
        self.ending, self._stack = threading.Event(), stack

    def _start(self, handler, certificate):
        server = self._stack.enter_context(Server(handler, certificate, self.ending))
        threading.Thread(target=server.serve_forever, args=(0.02,)).start()
        self._stack.callback(server.shutdown)
        return server

    def tcp(self, talk, certificate=None):
        """Calls `talk(link, server)` for each connection."""
        return self._start(lambda link, _, server: talk(link, server), certificate)

    def web(self, folder, certificate=None, **answers):
        """Serves the files of `folder`. For a file whose name starts with the key of one of the
        `answers`, it calls that with the request's handler instead."""
        class Handler(http.server.SimpleHTTPRequestHandler):
            def __init__(self, *arguments):
                super().__init__(*arguments, directory=folder)

            def do_GET(self):
                self.server.requests.append(self.path)
                for key, answer in answers.items():
                    if self.path.startswith("/" + key):
                        return answer(self)
                super().do_GET()

            def log_message(self, *arguments):
                pass

        return self._start(Handler, certificate)

    def rtsp(self, stream, udp_passes=True, certificate=None):
        """Sends the MPEG-TS `stream` at once, over UDP or TCP as it is asked, and then nothing but
        answers. Its `requests` are the transports that were asked for."""
        return self.tcp(lambda link, server: talk_rtsp(link, server, stream, udp_passes),
                        certificate)


@pytest.fixture
def servers(private_nodes):
    with contextlib.ExitStack() as stack:
        started = Servers(stack)
        stack.callback(started.ending.set)
        yield started


def redirect_to(url):
    def answer(handler):
        handler.send_response(302)
        handler.send_header("Location", url)
        handler.end_headers()
    return answer


def playlist(*segments, key=None, live=False):
    """Of HLS."""
    lines = ["#EXTM3U", "#EXT-X-TARGETDURATION:1", "#EXT-X-MEDIA-SEQUENCE:0"]
    if key:
        lines.append(f'#EXT-X-KEY:METHOD=AES-128,URI="{key}",IV=0x{"0" * 32}')
    lines += [f"#EXTINF:1,\n{segment}" for segment in segments]
    return "\n".join(lines + ([] if live else ["#EXT-X-ENDLIST"])) + "\n"


def manifest(segment):
    """Of DASH."""
    return f"""<?xml version="1.0"?>
<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-on-demand:2011"
     type="static" mediaPresentationDuration="PT1S"><Period>
<AdaptationSet contentType="video"><Representation id="0" mimeType="video/mp4" bandwidth="1000">
<BaseURL>{segment}</BaseURL></Representation></AdaptationSet></Period></MPD>"""


def datagrams(stream):
    size = 7 * 188
    return [stream[start:start + size] for start in range(0, len(stream), size)]


def rtp_packets(stream):
    """Of MPEG-TS, which is payload type 33."""
    return [struct.pack(">BBHII", 0x80, 33, number, 900 * number, 1) + payload
            for number, payload in enumerate(datagrams(stream))]


def send_udp(packets, port):
    with socket.socket(type=socket.SOCK_DGRAM) as sender:
        for packet in packets:
            sender.sendto(packet, ("127.0.0.1", port))


def talk_rtsp(link, server, stream, udp_passes):
    description = "v=0\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nm=video 0 RTP/AVP 33\r\na=control:1\r\n"
    lines, udp_port = link.makefile("rb"), None
    while request := b"".join(iter(lambda: lines.readline().lstrip(b"\r\n"), b"")).decode("latin1"):
        method = request.split()[0]
        body = description if method == "DESCRIBE" else ""
        headers = [re.search(r"CSeq: \d+", request)[0], "Session: 1",
                   f"Content-Length: {len(body)}"]
        if method == "SETUP":
            headers.append(re.search(r"Transport: \S+", request)[0])
            udp_port = re.search(r"client_port=(\d+)", request)
            server.requests.append("UDP" if udp_port else "TCP")
        link.sendall("\r\n".join(["RTSP/1.0 200 OK", *headers, "", body]).encode())
        if method == "PLAY" and not udp_port:
            link.sendall(b"".join(struct.pack(">cBH", b"$", 0, len(packet)) + packet
                                  for packet in rtp_packets(stream)))
        elif method == "PLAY" and udp_passes:
            send_udp(rtp_packets(stream), int(udp_port[1]))
