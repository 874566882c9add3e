"""Debian's kernel under QEMU, with this machine's files.

The guest may write anywhere, but its writes stay in its memory, and it has no network device.
The command gets the working directory, PATH and the BFDX_ variables, and no input.
"""
import fcntl
import lzma
import os
import shlex
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

CACHE = Path(__file__).resolve().parents[1] / "build/guest-kernel"
SHARING_MODULES = ("virtio_pci", "9pnet_virtio", "9p")
GUEST_FAILED = 125

INIT = """#!/bin/busybox sh
/bin/busybox --install -s /bin
set -e
for module in /modules/*; do insmod "$module"; done
mkdir /host /memory /guest
mount -t 9p -o ro,trans=virtio,cache=loose,msize=512000 root /host
mount -t tmpfs memory /memory
mkdir /memory/changes /memory/work
mount -t overlay -o lowerdir=/host,upperdir=/memory/changes,workdir=/memory/work overlay /guest
mount -t proc proc /guest/proc
mount -t sysfs sys /guest/sys
mount -t devtmpfs dev /guest/dev
mount -t tmpfs run /guest/run
mkdir /guest/run/exchange
mount -t 9p -o trans=virtio exchange /guest/run/exchange
# The kernel calls modprobe in the root of process 1, so chroot would not do.
exec switch_root /guest /bin/sh /run/exchange/job
"""

JOB = """set -e
mkdir -p /lib/modules /dev/shm /dev/pts
mount --bind {modules} /lib/modules
mount -t devpts pts /dev/pts
ln -s /proc/self/fd /dev/fd
ln -s fd/0 /dev/stdin
ip link set lo up
stty -F /dev/ttyS1 raw 115200
cd {directory}
status=0
env -i {words} < /dev/null > /dev/ttyS1 2>&1 || status=$?
# Setting a terminal waits until its output has drained.
stty -F /dev/ttyS1 raw
echo $status > /run/exchange/status
exec busybox reboot -f
"""


def output(*command: object, cwd: Path | None = None) -> str:
    return subprocess.run([str(word) for word in command], cwd=cwd, check=True, text=True, timeout=600,
                          stdin=subprocess.DEVNULL, stdout=subprocess.PIPE).stdout


class Kernel:
    """Debian's kernel package, unpacked and not installed. Delete its folder to get a newer one."""

    def __init__(self) -> None:
        CACHE.mkdir(parents=True, exist_ok=True)
        self.folder = CACHE.resolve() / "unpacked"
        with open(CACHE / "lock", "w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not self.folder.exists():
                self.download()
        self.modules = self.folder / "lib/modules"
        self.version = next(self.modules.iterdir()).name
        self.image = self.folder / f"boot/vmlinuz-{self.version}"

    def download(self) -> None:
        with tempfile.TemporaryDirectory(dir=CACHE) as name:
            scratch = Path(name)
            # It fails while another apt holds the lists, and those at hand usually do.
            subprocess.run(["apt-get", "update", "-qq"], stdout=subprocess.DEVNULL, timeout=300)
            package = next(word for word in output("apt-cache", "depends", "linux-image-amd64").split()[1:]
                           if word.startswith("linux-image-"))
            output("apt-get", "download", "-qq", "-o", "APT::Sandbox::User=root", package, cwd=scratch)
            tree = scratch / "tree"
            output("dpkg-deb", "-x", next(scratch.glob("*.deb")), tree)
            if not (tree / "lib").exists():  # From Debian 13, the modules are under /usr.
                (tree / "lib").symlink_to("usr/lib")
            output("depmod", "-b", tree, next(tree.glob("lib/modules/*")).name)
            tree.rename(self.folder)

    def initramfs(self, root: Path, init: str, modules: Sequence[str]) -> Path:
        """Adds busybox, /init and /modules, named in the order of loading, to `root`, and packs it."""
        (root / "bin").mkdir(parents=True)
        (root / "modules").mkdir()
        shutil.copy("/bin/busybox", root / "bin")
        steps = output("modprobe", "-d", self.folder, "-S", self.version, "-C", "/dev/null", "--show-depends",
                       "-a", *modules).splitlines()
        files = dict.fromkeys(Path(step.split()[1]) for step in steps if step.startswith("insmod"))
        for order, file in enumerate(files):
            code = file.read_bytes()
            (root / f"modules/{order:02}.ko").write_bytes(lzma.decompress(code) if file.suffix == ".xz" else code)
        (root / "init").write_text(init)
        (root / "init").chmod(0o755)
        output("sh", "-c", "find . | cpio --quiet -o -H newc > ../initramfs", cwd=root)
        return root.parent / "initramfs"


def share(tag: str, path: object, writable: bool = False) -> list[str]:
    """QEMU's arguments for a folder that the guest mounts by its tag."""
    return ["-virtfs", f"local,path={path},mount_tag={tag},security_model=none,multidevs=remap"
            + ("" if writable else ",readonly=on")]


class Guest:
    """The command's output and errors are the output of `process`."""

    def __init__(self, exchange: Path, command: Sequence[str], seconds: int, stdout: int | None) -> None:
        self.exchange = exchange
        kernel = Kernel()
        variables = {name: value for name, value in os.environ.items() if name == "PATH" or name.startswith("BFDX_")}
        variables.update(HOME="/root", LANG="C.UTF-8", TERM="dumb", BFDX_IN_GUEST="1")
        (exchange / "job").write_text("export PATH=/usr/sbin:/usr/bin:/sbin:/bin\n" + JOB.format(
            modules=shlex.quote(str(kernel.modules)), directory=shlex.quote(os.getcwd()),
            words=shlex.join([*(f"{name}={value}" for name, value in variables.items()), *command])))
        # Nothing loads the last two on demand.
        initramfs = kernel.initramfs(exchange / "root", INIT, (*SHARING_MODULES, "overlay", "tun", "mpls_iptunnel"))
        self.process = subprocess.Popen(
            ["timeout", "--foreground", str(seconds), "qemu-system-x86_64", "-accel", "tcg", "-cpu", "max",
             "-smp", "2", "-m", "3G", "-nodefaults", "-display", "none", "-no-reboot",
             *share("root", "/"), *share("exchange", exchange, writable=True),
             "-serial", f"file:{exchange}/console", "-serial", "stdio", "-kernel", str(kernel.image),
             "-initrd", str(initramfs), "-append", "console=ttyS0 quiet panic=-1 mitigations=off"],
            stdin=subprocess.DEVNULL, stdout=stdout)

    def status(self) -> int | None:
        """Waits for the command's exit status. None if the guest failed, or ran out of time."""
        self.process.wait()
        file = self.exchange / "status"
        return int(file.read_text()) if file.exists() else None

    def console(self) -> str:
        file = self.exchange / "console"
        return file.read_text(errors="replace")[-4000:] if file.exists() else ""


@contextmanager
def booted(command: Sequence[str], stdout: int | None = None) -> Iterator[Guest]:
    with tempfile.TemporaryDirectory(prefix="bfdx-guest-") as exchange:
        guest = Guest(Path(exchange), command, int(os.environ.get("BFDX_GUEST_SECONDS", 1800)), stdout)
        try:
            yield guest
        finally:
            guest.process.terminate()
            guest.process.communicate()


def main() -> int:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(GUEST_FAILED))  # So that QEMU ends too.
    with booted(sys.argv[1:]) as guest:
        status = guest.status()
        if status is None:
            print(f"The guest failed, or BFDX_GUEST_SECONDS ran out:\n{guest.console()}", file=sys.stderr)
        return GUEST_FAILED if status is None else status


if __name__ == "__main__":
    sys.exit(main())
