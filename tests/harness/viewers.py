"""Real apps, each asked for the picture that it shows or saves: its first, if it can tell.

Each takes a camera and a folder, and returns R'G'B'. Options say where the picture goes and how
large it is, and nothing about formats or colours, unless a test adds them."""

import json
import os
import re
import sys
import urllib.request

import numpy

from . import card, installed, machine
from .apps import FFMPEG, IMPORT_OPENCV
from .browsers import Browser, chromium, firefox
from .processes import PATIENCE, Program, run, wait_for

OPENCV = IMPORT_OPENCV + """
node, output, width, height = sys.argv[1:]
camera = cv2.VideoCapture(node)
camera.set(cv2.CAP_PROP_FRAME_WIDTH, int(width))
camera.set(cv2.CAP_PROP_FRAME_HEIGHT, int(height))
cv2.imwrite(output, camera.read()[1])
"""


def ffmpeg(camera, folder, size, *options):
    run(*FFMPEG, "-f", "v4l2", "-video_size", "{}x{}".format(*size), *options, "-i", camera.capture,
        "-frames:v", 1, folder / "seen.png")
    return card.read(folder / "seen.png")


def gstreamer(camera, folder, size, caps="video/x-raw", *decoder):
    run("gst-launch-1.0", "-q", "v4l2src", f"device={camera.capture}", "num-buffers=1", "!",
        "{},width={},height={}".format(caps, *size), *decoder, "!", "videoconvert", "!", "pngenc",
        "!", "filesink", f"location={folder}/seen.png")
    return card.read(folder / "seen.png")


def opencv(camera, folder, size):
    installed.module("cv2")
    run(sys.executable, "-c", OPENCV, camera.capture, folder / "seen.png", *size)
    return card.read(folder / "seen.png")


def in_browser(command, folder, size):
    with Browser(command, folder) as page:
        assert page.ask("open", *size) == list(size)
        return page.picture()


def in_chromium(camera, folder, size):
    return in_browser(chromium, folder, size)


def in_firefox(camera, folder, size):
    return in_browser(firefox, folder, size)


def first_file(program, folder, pattern):
    """The first of a series, which is whole once the next is there."""
    def saved():
        assert program.poll() is None, program.stderr
        files = sorted(folder.glob(pattern))
        return files[1:] and files[0]

    return card.read(wait_for(saved, f"pictures from {program}"))


def vlc(camera, folder):
    # It refuses to run as root.
    user = ("--reuid=nobody", "--regid=video", "--clear-groups") if os.geteuid() == 0 else ()
    if user and machine.uses_preload():
        installed.lack_privilege("VLC refuses root, and root's preload nodes refuse other users")
    program = Program("setpriv", *user, "--pdeathsig", "KILL", "cvlc",
                      f"v4l2://{camera.capture}", "--vout=dummy",
                      "--video-filter=scene", "--scene-ratio=1", f"--scene-path={folder}",
                      env={"HOME": str(folder)})
    return first_file(program, folder, "scene*.png")


def mpv(camera, folder):
    # Version 0.40 crashes as it ends, on buffers that FFmpeg has already unmapped.
    run("mpv", f"av://v4l2:{camera.capture}", "--frames=1", "--vo=image", "--vo-image-format=png",
        cwd=folder, env={"HOME": str(folder)}, status=None)
    return card.read(folder / "00000001.png")


def mplayer(camera, folder):
    """For each half second without a frame it shows memory fresh from malloc, which we have glibc
    fill so that it is pink. Twelve frames outlast the camera's wait for a source."""
    run("mplayer", "tv://", "-tv", f"driver=v4l2:device={camera.capture}", "-vo", "png",
        "-frames", 12, cwd=folder, env={"HOME": str(folder), "MALLOC_PERTURB_": "1"})
    for file in sorted(folder.glob("0*.png")):
        picture = card.read(file)
        if picture[..., 0::2].min() < 250:
            break
    return picture


def fswebcam(camera, folder, *options):
    run("fswebcam", "-d", camera.capture, *options, folder / "seen.jpg")
    return card.read(folder / "seen.jpg")


def streamer(camera, folder):
    run("streamer", "-c", camera.capture, "-s", "640x360", "-o", folder / "seen.jpeg")
    return card.read(folder / "seen.jpeg")


def baresip(camera, folder):
    """Its video loop, which shows the camera to its own user."""
    (folder / "config").write_text(
        "module_path /usr/lib/baresip/modules\nmodule v4l2.so\nmodule snapshot.so\n"
        "module fakevideo.so\nmodule_app vidloop.so\nmodule_app menu.so\n"
        f"video_source v4l2,{camera.capture}\nvideo_display fakevideo,nil\nvideo_size 640x360\n")
    program = Program("baresip", "-f", folder, "-e", "/vidloop", "-e", "/snapshot", cwd=folder)

    def saved():
        assert program.poll() is None, program.stdout + program.stderr
        return re.search(r"png: wrote (\S+\.png)", program.stdout)

    return card.read(folder / wait_for(saved, "baresip's snapshot")[1])


def ustreamer(camera, folder):
    program = Program("ustreamer", "--device", camera.capture)

    def fetch(page):
        assert program.poll() is None, program.stderr
        try:
            with urllib.request.urlopen(f"http://127.0.0.1:8080/{page}", timeout=PATIENCE) as reply:
                return reply.read()
        except OSError:
            return None

    # Until then it serves a picture of its own.
    wait_for(lambda: (state := fetch("state")) and json.loads(state)["result"]["source"]["online"],
             "ustreamer to come online")
    (folder / "seen.jpg").write_bytes(fetch("snapshot"))
    return card.read(folder / "seen.jpg")


def motion(camera, folder):
    (folder / "motion.conf").write_text(
        f"video_device {camera.capture}\ntarget_dir {folder}\nsnapshot_interval 1\n")
    return first_file(Program("motion", "-n", "-c", folder / "motion.conf"), folder,
                      "*-snapshot.jpg")


def start_screen(folder, height=360):
    """Returns its DISPLAY. It is so wide that a window in the corner does not reach the middle."""
    # Xvfb compiles its keymap to /tmp/server-NUMBER.xkm, which another user's Xvfb may have left
    # behind or be using. So the number is Xvfb's own pid.
    server = Program("sh", "-c", 'exec "$0" ":$$" "$@"', installed.program("Xvfb"), "-displayfd", 1,
                     "-screen", 0, f"3200x{height}x24", "-fbdir", folder, "-nolisten", "tcp",
                     "-nolisten", "unix", "-noreset")
    wait_for(lambda: server.stdout or server.poll() is not None, "Xvfb")
    assert server.poll() is None, server.stderr
    return f":{server.pid}"


def on_screen(folder, *command, centred=True):
    """Starts a program on a screen of its own, and gives a function that photographs its middle.
    For a window that is elsewhere, it takes the part that is not black, once there is one."""
    height = 360 if centred else 1080
    program = Program(*command, env={"DISPLAY": start_screen(folder, height), "HOME": str(folder),
                                     "XDG_CONFIG_HOME": str(folder)})

    def photograph():
        assert program.poll() is None, program.stdout[-3000:] + program.stderr[-3000:]
        pixels = (folder / "Xvfb_screen0").read_bytes()[-3200 * height * 4:]
        screen = numpy.frombuffer(pixels, numpy.uint8).reshape(height, 3200, 4)[..., 2::-1]
        if not centred:
            rows, columns = (numpy.flatnonzero((screen[..., 1] > 8).any(axis)) for axis in (1, 0))
            if rows.size >= max(180, columns.size // 2) and columns.size >= rows.size:
                return screen[rows][:, columns]
        return screen[:360, 1280:1920]

    return photograph


def once_steady(camera, photograph):
    """The screen, when it has shown the same eight patches for a while."""
    wait_for(lambda: photograph().size and camera.status()["readers"], "the app", 3 * PATIENCE)
    last = None

    def steady():
        nonlocal last
        count = camera.status()["readers"][0]["frames"]
        wait_for(lambda: camera.status()["readers"][0]["frames"] > count + 5, "frames")
        before, last = last, photograph()
        patches = {tuple(patch) for patch in card.seen(last).reshape(-1, 3)}
        return len(patches) == 8 and numpy.array_equal(before, last)

    wait_for(steady, "a steady picture", 2 * PATIENCE)
    return last


def ffplay(camera, folder):
    """From FFmpeg 7 on it makes R'G'B' with swscale, whose default rounding is 3 codes dark."""
    photograph = on_screen(folder, "ffplay", "-x", 640, "-y", 360, "-f", "v4l2", camera.capture,
                           "-sws_flags", "accurate_rnd+full_chroma_int")
    return once_steady(camera, photograph)


def guvcview(camera, folder):
    photograph = on_screen(folder, "guvcview", "--device", camera.capture, "--gui", "none",
                           "--audio", "none", centred=False)
    return once_steady(camera, photograph)


def configure_obs(folder, source, size=(1280, 720), **collection):
    """Makes `folder` an XDG_CONFIG_HOME in which OBS has one scene, with this one source."""
    basic = folder / "obs-studio/basic"
    for part in ("scenes", "profiles/Test"):
        (basic / part).mkdir(parents=True)
    (basic.parent / "global.ini").write_text(
        "[General]\nFirstRun=true\nLastVersion=2147483647\n"
        "[Basic]\nProfile=Test\nProfileDir=Test\nSceneCollection=Test\nSceneCollectionFile=Test\n"
        "[BasicWindow]\nSaveProjectors=true\nPreviewEnabled=false\n")
    (basic / "profiles/Test/basic.ini").write_text(
        "[General]\nName=Test\n[Video]\nBaseCX=1280\nBaseCY=720\n"
        "OutputCX={}\nOutputCY={}\nFPSCommon=10\n".format(*size))
    (basic / "scenes/Test.json").write_text(json.dumps({
        "name": "Test", "current_scene": "Scene", "current_program_scene": "Scene", **collection,
        "sources": [{"name": "Camera", **source},
                    {"id": "scene", "name": "Scene",
                     "settings": {"items": [{"name": "Camera", "visible": True}]}}]}))


def obs(camera, folder):
    """Its full-screen projector. Its list of cameras comes from udev, so a scene names the node."""
    configure_obs(folder, {"id": "v4l2_input", "settings": {"device_id": camera.capture}},
                  saved_projectors=[{"monitor": 0, "type": 2}])
    return once_steady(camera, on_screen(folder, "obs"))
