// Every parser between the wire and the state machine. The fast path must also agree with the full one.
#include <cstdlib>

#include "tests/support/receive_twins.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace bfdx;
  static test::ReceiveTwins twins;
  if (size < 2) return 0;
  const Slot slot = data[0] % twins.sessions();
  const Bytes noise{data + 2, size - 2};
  const auto overlaid = [&](test::Frame bytes) {
    bytes.resize(std::max(bytes.size(), noise.size()));
    for (std::size_t i = 0; i < noise.size(); ++i) bytes[i] ^= noise[i];
    return bytes;
  };

  // No fuzzer guesses checksums and discriminators, so most modes start from a valid packet.
  Envelope envelope = twins.envelope_for(slot);
  test::Frame frame{noise.begin(), noise.end()};
  switch (data[1] % 4) {
    case 1: frame = overlaid(twins.frame_for(slot, twins.packet_for(slot))); break;
    case 2:
      frame = test::frame_of(envelope, overlaid(twins.payload_for(slot, twins.packet_for(slot))));
      break;
    case 3:
      envelope.destination_port = kEchoPort;
      frame = test::frame_of(envelope, noise);
      break;
    default: break;
  }
  frame.shrink_to_fit();
  twins.receive(frame);
  if (!twins.agree()) std::abort();
  return 0;
}
