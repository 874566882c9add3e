"""Our parsers beside tshark's, on other people's captures."""
import pytest
from scapy.utils import RawPcapReader

from lab import BUILD, SHARED, run

FIELDS = ["udp.srcport", "udp.dstport", "bfd.diag", "bfd.sta", "bfd.flags.p", "bfd.flags.f", "bfd.flags.c",
          "bfd.flags.a", "bfd.flags.d", "bfd.detect_time_multiplier", "bfd.message_length",
          "bfd.my_discriminator", "bfd.your_discriminator", "bfd.desired_min_tx_interval",
          "bfd.required_min_rx_interval", "bfd.required_min_echo_interval"]
FLAGS = {"False": "0", "True": "1"}  # A newer tshark prints flags as words.


@pytest.mark.skipif(not (SHARED / "pcaps").is_dir(), reason="the captures in ../shared/pcaps are absent")
def test_every_capture_decodes_as_in_tshark():
    compared = 0
    for path in sorted((SHARED / "pcaps").glob("*.pcap")):
        frames = "".join(frame.hex() + "\n" for frame, _ in RawPcapReader(str(path)))
        ours = run(BUILD / "tests/decode_frames", input=frames).stdout.splitlines()
        columns = ["_ws.col.Source", "_ws.col.Destination", "udp.checksum.status", *FIELDS]
        theirs = run("tshark", "-n", "-r", path, "-o", "udp.check_checksum:TRUE", "-T", "fields",
                     *(f"-e{name}" for name in columns)).stdout.splitlines()
        assert len(ours) == len(theirs) > 0
        for mine, reference in zip(ours, theirs):
            verdict, *fields = mine.split(" ")
            source, destination, checksum, *numbers = reference.split("\t")
            if numbers[0] == "7784" and int(numbers[1]) < 49152:  # A reply, to a port that is never ours.
                continue
            assert checksum != "0" and verdict == "none", (path.name, mine)
            decimal = (str(int(FLAGS.get(number, number), 0)) for number in numbers)
            assert fields == [source, destination, *decimal], path.name
            compared += 1
    assert compared > 100
