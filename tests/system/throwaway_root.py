"""A copy-on-write view of this machine's root, in which packages can be installed and removed."""
import subprocess

from lab import run

# It keeps /tmp, where labs have their sockets. The mounts end when the shell's input closes.
SET_UP = """
layers=$1 root=$1/root
shift
mount -t tmpfs layers "$layers"
mkdir "$layers/upper" "$layers/work" "$root"
mount -t overlay root -o "lowerdir=/,upperdir=$layers/upper,workdir=$layers/work" "$root"
for shared in /proc /sys /dev /tmp; do mount --bind "$shared" "$root$shared"; done
for empty in /run "$@"; do mount --mkdir -t tmpfs empty "$root$empty"; done
exec chroot "$root" sh -c 'echo ready; cat'
"""


class ThrowawayRoot:
    def __init__(self, folder, hidden):
        """`folder` is an empty one to work in. The folders in `hidden` look empty from inside."""
        self.holder = subprocess.Popen(
            ["unshare", "--mount", "--propagation", "private", "sh", "-ec", SET_UP, "sh", folder, *hidden],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
        assert self.holder.stdout.readline() == "ready\n"

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.holder.communicate(timeout=30)

    def command(self, *words):
        return ["nsenter", "--target", self.holder.pid, "--mount", "--root", "--wd",
                "env", "-i", "PATH=/usr/sbin:/usr/bin:/sbin:/bin", "LC_ALL=C.UTF-8", *words]

    def run(self, *words, **options):
        return run(*self.command(*words), **options)

    def read(self, path):
        return self.run("cat", path).stdout

    def write(self, path, text):
        self.run("tee", path, input=text)

    def has(self, path):
        return self.run("test", "-e", path, check=False).returncode == 0
