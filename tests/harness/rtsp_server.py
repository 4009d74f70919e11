"""GStreamer's RTSP server, as a program: rtsp_server.py PORT RTP_PORT tcp|udp|tcp+udp."""

import sys

import gi

gi.require_version("Gst", "1.0")
gi.require_version("GstRtspServer", "1.0")
from gi.repository import GLib, Gst, GstRtspServer  # noqa: E402

port, rtp_port, protocols = sys.argv[1:]
Gst.init(None)
factory = GstRtspServer.RTSPMediaFactory(shared=True)
Gst.util_set_object_arg(factory, "protocols", protocols)
factory.set_launch(
    f"( udpsrc address=127.0.0.1 port={rtp_port} "
    "caps=application/x-rtp,media=video,clock-rate=90000,encoding-name=H264 "
    "! rtph264depay ! rtph264pay name=pay0 config-interval=-1 )")
server = GstRtspServer.RTSPServer(address="127.0.0.1", service=port)
server.get_mount_points().add_factory("/camera", factory)
server.attach(None)
print("listening", flush=True)
GLib.MainLoop().run()
