#pragma once

#include <string>
#include <variant>

#include "dataplane/protocol/address.h"
#include "dataplane/protocol/session.h"

/// The messages between bfdd and its data plane (`bfdd --dplaneaddr`), version 1.
namespace bfdx::bfdd {

/// bfdd's own discriminator for a session. It is only a key: bfdx chooses the one on the wire.
using Lid = std::uint32_t;

/// Adds a session, or updates one.
struct Add {
  Lid lid = 0;
  IpAddress peer;
  IpAddress local;        ///< May be empty.
  std::string interface;  ///< May be empty.
  Interval tx{};
  Interval rx{};
  Interval echo_tx{};  ///< Zero while echo mode is off.
  Interval echo_rx{};
  std::uint8_t multiplier = 0;
  std::uint8_t min_ttl = 0;
  bool multihop = false;
  bool demand = false;
  bool control_plane_independent = false;
  bool passive = false;
  bool shutdown = false;

  bool operator==(const Add&) const = default;
};

struct Delete {
  Lid lid = 0;
};

struct CounterRequest {
  std::uint16_t id = 0;
  Lid lid = 0;
};

struct EchoReply {
  std::uint64_t token = 0;
};

/// Well framed, but nothing that bfdx acts on.
struct Other {};

using Message = std::variant<Other, Add, Delete, CounterRequest, EchoReply>;

struct Counters {
  std::uint64_t control_in = 0;
  std::uint64_t control_out = 0;
  std::uint64_t echo_in = 0;
  std::uint64_t echo_out = 0;
};

/// Takes one message off the front of `input`; nothing if it is incomplete.
/// Throws InputError if the stream cannot be followed any further.
std::optional<Message> take_message(std::string_view& input);

void append_echo_request(std::string& out, std::uint64_t token);
/// A message that bfdd reads and ignores.
void append_filler(std::string& out);
void append_state(std::string& out, Lid lid, State state, const Remote& remote);
void append_counters(std::string& out, const CounterRequest& request, const Counters& counters);

}  // namespace bfdx::bfdd
