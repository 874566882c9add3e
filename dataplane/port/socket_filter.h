#pragma once

#include <optional>

#include "dataplane/port/sieve.h"
#include "dataplane/protocol/session_type.h"

namespace bfdx {

enum class Framing : std::uint8_t { Ethernet, None };

struct SocketFilter {
  ExtraPorts extra_ports;
  std::optional<Sieve> sieve;
};

/// Has a packet socket receive only BFD, behind any tags and labels, and nothing that the host sends.
/// Throws std::system_error.
void receive_only_bfd(int socket, Framing framing, const SocketFilter& filter = {});

/// How many frames the socket's ring has lost since the last call.
std::uint64_t take_ring_drops(int socket);

}  // namespace bfdx
