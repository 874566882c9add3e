"""The manual's way from bfdd to bfdx and back, with FRR's own start-up script and vtysh."""
import re

from lab import BUILD, ROOT
from routers import OURS, THEIRS, FrrRouter
from test_doc_examples import blocks

# A router that has run FRR's own BFD, in folders of its own. There is no systemd here.
ROUTER = f"""
cp /etc/frr/daemons .
for folder in /run /var/lib /var/log /var/tmp; do mount -t tmpfs own $folder; done
mkdir -p /var/log/frr /var/lib/frr /run/etc /run/work && chown frr: /var/log/frr /var/lib/frr
mount -t overlay -o lowerdir=/etc,upperdir=/run/etc,workdir=/run/work own /etc && mkdir -p /etc/bfdx
sed -E 's/^(bgpd|bfdd)=no/\\1=yes/' daemons >/etc/frr/daemons
printf '%s\\n' 'router bgp {OURS.asn}' 'neighbor {THEIRS.address} remote-as {THEIRS.asn}' \\
  'neighbor {THEIRS.address} timers connect 1' 'neighbor {THEIRS.address} bfd' >/etc/frr/frr.conf
sudo() {{ "$@"; }}
systemctl() {{
  case $* in
    "restart frr") /usr/lib/frr/frrinit.sh restart >/dev/null ;;
    "enable --now bfdx") bfdxd 2>bfdxd.log & bfdxd_id=$!; return ;;
    "disable --now bfdx") kill "$bfdxd_id"; wait "$bfdxd_id"; return ;;
    *) return 1 ;;
  esac
  until vtysh -c 'show bgp neighbors' | grep -q Established && vtysh -c 'show bgp neighbors' | grep -q 'Status: Up'
  do sleep 0.3; done
}}
systemctl restart frr
"""


def test_from_bfdd_to_bfdx_and_back(bare_pair):
    host = bare_pair.ours
    host.ip("link set eth0 down", "link set eth0 name eth1", "link set eth1 up")
    far = FrrRouter(bare_pair.theirs, THEIRS)
    far.start("bfdd")
    far.start_bgp(f"neighbor {OURS.address} bfd")
    steps = "".join(text for text in blocks(ROOT / "docs/routing-daemons.md", "sh") if "systemctl" in text)
    shown = host.run("unshare", "--mount", "--pid", "--fork", "--kill-child", "--mount-proc", "bash", "-ec",
                     f"PATH={BUILD}:$PATH" + ROUTER + steps, cwd=host.folder, timeout=120).stdout
    with_bfdx, back = shown.split("Session count")
    assert re.search(r"192\.0\.2\.2 .* up ", with_bfdx) and "connected" in with_bfdx
    assert re.search(r"192\.0\.2\.2 +up", back)
