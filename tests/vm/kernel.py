"""Prepares Debian's kernel, with the modules that the tests need, without installing anything."""

import fcntl
import hashlib
import lzma
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

MODULES = """virtio_pci 9pnet_virtio 9p overlay autofs4
             fuse cuse vivid v4l2loopback vhci_hcd uvcvideo""".split()
ENVIRONMENT = {**os.environ, "PATH": os.environ["PATH"] + ":/usr/sbin:/sbin", "LC_ALL": "C"}


class Unavailable(Exception):
    """This machine has no way to get or run the kernel."""


def call(*command, **options) -> str:
    result = subprocess.run(command, env=ENVIRONMENT, text=True, capture_output=True, **options)
    if result.returncode:
        sys.exit(f"{' '.join(map(str, command))} failed:\n{result.stdout}{result.stderr}")
    return result.stdout


def dependencies(package: str) -> list[str]:
    return re.findall(r"Depends: (linux-\S+)", call("apt-cache", "depends", package))


def download(work: Path) -> str:
    """Unpacks the kernel, its headers and v4l2loopback's source; returns the kernel's release."""
    if platform.freedesktop_os_release().get("ID") != "debian":
        raise Unavailable("the virtual machine's kernel comes from Debian, and this is another "
                          "distribution")
    if os.geteuid() == 0:
        # Debian's mirrors keep only the newest kernels.
        subprocess.run(["apt-get", "update", "-qq"], check=False)
    elif subprocess.run(["apt-get", "download", "-qq", "v4l2loopback-dkms"], cwd=work,
                        capture_output=True).returncode:
        raise Unavailable("apt cannot download the virtual machine's kernel as this user")
    release = dependencies("linux-image-amd64")[0].removeprefix("linux-image-")
    headers = f"linux-headers-{release}"
    support = [name for name in dependencies(headers) if "-common" in name or "-kbuild" in name]
    packages = [f"linux-image-{release}", headers, *support, "v4l2loopback-dkms"]
    call("apt-get", "-o", "APT::Sandbox::User=root", "download", *packages, cwd=work)
    for package in work.glob("*.deb"):
        call("dpkg-deb", "--extract", package, work)
    # From Debian 13 on, packages have their modules in /usr.
    if not (work / "lib").exists():
        (work / "lib").symlink_to("usr/lib")
    return release


def build_loopback(work: Path, release: str) -> None:
    headers = work / f"usr/src/linux-headers-{release}"
    makefile = headers / "Makefile"
    makefile.write_text(makefile.read_text().replace("/usr/src/", f"{work}/usr/src/"))
    source = next(work.glob("usr/src/v4l2loopback-*"))
    # Type information for BPF would need pahole.
    call("make", "-C", headers, f"M={source}", "CONFIG_DEBUG_INFO_BTF_MODULES=", "modules")
    call("strip", "--strip-debug", source / "v4l2loopback.ko")
    shutil.copy(source / "v4l2loopback.ko", work / f"lib/modules/{release}/kernel")


def copy_modules(work: Path, release: str, root: Path) -> None:
    source, target = (top / "lib/modules" / release for top in (work, root))
    files = {path.name.partition(".")[0].replace("-", "_"): path for path in source.rglob("*.ko*")}
    built_in = {Path(line).stem for line in (source / "modules.builtin").read_text().split()}
    wanted = [name for name in MODULES if name not in built_in]
    paths = set(source.glob("modules.*"))
    while wanted:
        path = files[wanted.pop().replace("-", "_")]
        if path not in paths:
            paths.add(path)
            wanted += re.findall(r"[\w-]+", call("modinfo", "-F", "depends", path))
    for path in paths:
        copy = target / path.relative_to(source)
        copy.parent.mkdir(parents=True, exist_ok=True)
        if path.suffix == ".xz":
            # Unpacking is slow under emulation.
            copy.with_suffix("").write_bytes(lzma.decompress(path.read_bytes()))
        else:
            shutil.copy(path, copy)
    call("depmod", "-b", root, release)


def build(work: Path) -> Path:
    release = download(work)
    build_loopback(work, release)
    root, result = work / "initramfs", work / "result"
    copy_modules(work, release, root)
    (root / "bin").mkdir()
    shutil.copy("/bin/busybox", root / "bin")
    (root / "init").write_text(
        "#!/bin/busybox sh\n"
        "/bin/busybox --install -s /bin\n"
        "mkdir /share /proc /sys\n"
        "modprobe -a virtio_pci 9pnet_virtio 9p overlay\n"
        "mount -t 9p -o trans=virtio,msize=512000 share /share\n"
        "exec sh /share/init\n")
    (root / "init").chmod(0o755)
    result.mkdir()
    names = "\n".join(str(path.relative_to(root)) for path in sorted(root.rglob("*")))
    call("busybox", "cpio", "-o", "-H", "newc", "-F", result / "initrd", input=names, cwd=root)
    shutil.copy(work / f"boot/vmlinuz-{release}", result / "vmlinuz")
    return result


def prepare() -> Path:
    """Returns the folder with `vmlinuz` and `initrd`, which all checkouts share."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "cscam"
    try:
        cache.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise Unavailable(f"there is no place for the virtual machine's kernel: {error}") from None
    recipe = Path(__file__).read_bytes() + Path("/etc/os-release").read_bytes()
    folder = cache / f"kernel-{hashlib.sha256(recipe).hexdigest()[:12]}"
    with open(cache / "lock", "w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if not folder.exists():
            print(f"Preparing Debian's kernel in {folder}", file=sys.stderr, flush=True)
            with tempfile.TemporaryDirectory(dir=cache) as work:
                build(Path(work)).rename(folder)
    return folder
