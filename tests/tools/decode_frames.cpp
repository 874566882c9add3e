// Reads frames in hexadecimal, one a line, and prints what the worker's parsers make of each.
#include <iostream>

#include "tests/support/frames.h"

int main() {
  using namespace bfdx;
  for (std::string line; std::getline(std::cin, line);) {
    const test::Frame frame = test::from_hex(line);
    Datagram datagram;
    ControlPacket packet;
    FrameFilter filter{MacAddress::from(frame), true};
    filter.extra_ports = test::kEveryPort;
    DropReason reason = parse_frame(frame, filter, datagram);
    if (reason == DropReason::None) reason = decode(datagram.payload, packet);
    const Envelope& envelope = datagram.envelope;
    std::cout << name_of(reason) << ' ' << to_string(envelope.source) << ' '
              << to_string(envelope.destination);
    const auto print = [](auto... fields) {
      ((std::cout << ' ' << static_cast<std::uint32_t>(fields)), ...);
    };
    print(envelope.source_port, envelope.destination_port, packet.diag, packet.state, packet.poll,
          packet.final, packet.control_plane_independent, packet.authenticated, packet.demand,
          packet.multiplier, packet.length, packet.my_discriminator, packet.your_discriminator,
          packet.desired_min_tx.count(), packet.required_min_rx.count(), packet.required_min_echo_rx.count());
    std::cout << '\n';
  }
}
