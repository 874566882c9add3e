#include "control/routing/frr/bfdd_messages.h"

#include <algorithm>

#include "control/base/value.h"

namespace bfdx::bfdd {
namespace {

constexpr std::uint8_t kVersion = 1;
constexpr std::size_t kHeaderSize = 8;
/// bfdd's buffer: it can send nothing longer.
constexpr std::size_t kLargestMessage = 8192;

enum class Type : std::uint8_t { EchoRequest, EchoReply, Add, Delete, State, CounterRequest, Counters };
constexpr auto kSizes = std::to_array<std::uint16_t>({24, 24, 140, 140, 36, 12, 80});

constexpr std::uint16_t size_of(Type type) { return kSizes[static_cast<std::size_t>(type)]; }

enum SessionFlag : std::uint8_t {
  kMultihop = 0x01,
  kDemand = 0x02,
  kControlPlaneIndependent = 0x04,
  kEcho = 0x08,
  kIpv6 = 0x10,
  kPassive = 0x20,
  kShutdown = 0x40,
};

Add decode_add(Bytes message) {
  const auto flag = [flags = load_be<std::uint32_t>(message, 8)](SessionFlag bit) {
    return (flags & bit) != 0;
  };
  const auto interval = [&](std::size_t offset) { return Interval{load_be<std::uint32_t>(message, offset)}; };
  const auto address = [&](std::size_t offset) {
    const Bytes bytes = message.subspan(offset, flag(kIpv6) ? 16 : 4);
    return std::ranges::count(bytes, 0) == std::ssize(bytes) ? IpAddress{} : IpAddress{bytes};
  };
  const Bytes name = message.subspan(76, 64);
  return {
      .lid = load_be<Lid>(message, 44),
      .peer = address(28),
      .local = address(12),
      .interface = {name.begin(), std::ranges::find(name, 0)},
      .tx = interval(48),
      .rx = interval(52),
      .echo_tx = flag(kEcho) ? interval(56) : Interval{},
      .echo_rx = interval(60),
      .multiplier = message[69],
      .min_ttl = message[68],
      .multihop = flag(kMultihop),
      .demand = flag(kDemand),
      .control_plane_independent = flag(kControlPlaneIndependent),
      .passive = flag(kPassive),
      .shutdown = flag(kShutdown),
  };
}

/// Appends a message of zeros under its header, and returns it.
MutableBytes append(std::string& out, Type type, std::uint16_t id = 0) {
  out.append(size_of(type), '\0');
  const MutableBytes message =
      std::span{reinterpret_cast<std::uint8_t*>(out.data()), out.size()}.last(size_of(type));
  message[0] = kVersion;
  store_be(message, 2, static_cast<std::uint16_t>(type));
  store_be(message, 4, id);
  store_be(message, 6, size_of(type));
  return message;
}

}  // namespace

std::optional<Message> take_message(std::string_view& input) {
  if (input.size() < kHeaderSize) return std::nullopt;
  const Bytes bytes{reinterpret_cast<const std::uint8_t*>(input.data()), input.size()};
  if (bytes[0] != kVersion) throw InputError{"a message has version " + std::to_string(bytes[0]) + ", not 1"};
  const auto type = load_be<std::uint16_t>(bytes, 2);
  const auto size = load_be<std::uint16_t>(bytes, 6);
  const bool known = type < kSizes.size();
  if (size < (known ? kSizes[type] : kHeaderSize) || size > kLargestMessage) {
    throw InputError{"a message of type " + std::to_string(type) + " has length " + std::to_string(size)};
  }
  if (size > input.size()) return std::nullopt;
  input.remove_prefix(size);
  if (!known) return Other{};
  switch (static_cast<Type>(type)) {
    case Type::Add: return decode_add(bytes);
    case Type::Delete: return Delete{load_be<Lid>(bytes, 44)};
    case Type::CounterRequest:
      return CounterRequest{load_be<std::uint16_t>(bytes, 4), load_be<Lid>(bytes, 8)};
    case Type::EchoReply: return EchoReply{load_be<std::uint64_t>(bytes, 8)};
    default: return Other{};
  }
}

void append_echo_request(std::string& out, std::uint64_t token) {
  store_be(append(out, Type::EchoRequest), 8, token);
}

void append_filler(std::string& out) { append(out, Type::EchoReply); }

void append_state(std::string& out, Lid lid, State state, const Remote& remote) {
  const MutableBytes message = append(out, Type::State);
  store_be(message, 8, lid);
  store_be(message, 12, remote.discriminator);
  store_be(message, 16, (remote.control_plane_independent ? 1U : 0U) | (remote.demand ? 2U : 0U));
  store_be(message, 20, remote.desired_min_tx.count());
  store_be(message, 24, remote.required_min_rx.count());
  store_be(message, 28, remote.required_min_echo_rx.count());
  message[32] = static_cast<std::uint8_t>(state);
  message[33] = static_cast<std::uint8_t>(remote.diag);
  message[34] = remote.multiplier;
}

void append_counters(std::string& out, const CounterRequest& request, const Counters& counters) {
  // While it waits for counters, bfdd compacts its input only after three messages from one read.
  // Without these two, the buffer fills at about the 103rd reply and bfdd hangs up.
  append_filler(out);
  append_filler(out);
  const MutableBytes message = append(out, Type::Counters, request.id);
  store_be(message, 8, request.lid);
  store_be(message, 24, counters.control_in);
  store_be(message, 40, counters.control_out);
  store_be(message, 56, counters.echo_in);
  // bfdd displays no byte count, except that up to FRR 10.7 it takes this one for the echoes sent.
  store_be(message, 64, counters.echo_out);
  store_be(message, 72, counters.echo_out);
}

}  // namespace bfdx::bfdd
