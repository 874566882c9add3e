#pragma once

#include <variant>

#include "dataplane/engine/host_link.h"
#include "dataplane/engine/ingress.h"
#include "dataplane/engine/session_store.h"
#include "dataplane/engine/wiretap.h"

namespace bfdx {

struct QueueName {
  std::uint16_t device = 0;
  std::uint16_t queue = 0;
};

/// One worker's queues on one port.
struct QueueBinding {
  FrameFilter filter;
  std::uint16_t device = 0;  ///< DPDK's port number.
  std::uint16_t queue = 0;
  /// If not empty, it receives from these in turn: a port may have more receive queues than workers.
  std::span<const QueueName> receive_from;
  std::uint32_t depth = 0;  ///< The most frames that can wait in the receive queue.
  int wake_fd = -1;         ///< Readable while frames wait, if the driver has such a descriptor.
  bool kernel_backed = false;
  bool verifies_checksums = false;
  void* pool = nullptr;  ///< Its rte_mempool.
  HostLink* host = nullptr;
};

namespace command {

/// Adds the session, if the worker does not have it yet.
struct Configure {
  Slot slot;
  SessionSettings settings;
  const Keyring* keys;
  Path path;
  IpAddress echo_source;
};

/// Changes the session's intervals alone.
struct Retime {
  Slot slot;
  Interval tx;
  Interval rx;
  Interval echo_tx;
  Interval echo_rx;

  void apply_to(SessionSettings& settings) const {
    settings.tx = tx;
    settings.rx = rx;
    settings.echo_tx = echo_tx;
    settings.echo_rx = echo_rx;
  }
};

enum class Farewell : std::uint8_t { Full, CutShort };

/// Sends AdminDown, then gives up the slot with an Event::Kind::Released.
struct Remove {
  Slot slot;
  Farewell farewell;
};

/// Refused unless the control thread has seen all of the session's events, so that they stay in order.
struct Move {
  Slot slot;
  WorkerId to;
  std::uint32_t events_seen;
};

struct AttachPort {
  PortId port;
  QueueBinding binding;
};

struct DetachPort {
  PortId port;
};

/// For a number that is about to name another port.
struct ClearPortCounters {
  PortId port;
};

/// It must last until the next one has been applied.
struct UseIngress {
  const Ingress* ingress;
};

/// Likewise. Null: nothing is captured.
struct UseTap {
  Wiretap* tap;
};

}  // namespace command

using Command =
    std::variant<command::Configure, command::Retime, command::Remove, command::Move, command::AttachPort,
                 command::DetachPort, command::ClearPortCounters, command::UseIngress, command::UseTap>;

/// A packet that asks for a session which does not exist, from a sender that is welcome.
struct Caller {
  LinkId link{};
  IpAddress source;
  IpAddress destination;
};

/// A control packet that found no session.
struct StrayPacket {
  Envelope envelope;
  Place place;
  PortId port = 0;
  DropReason reason = DropReason::None;
  Instant at{};
};

struct Event {
  enum class Kind : std::uint8_t {
    StateChanged,
    PeerChanged,
    Released,
    Misplaced,  ///< Its packets keep arriving at `worker`.
    Moved,      ///< It is now on `worker`, which may be where it was.
  };

  Kind kind = Kind::StateChanged;
  State state = State::Down;
  Diag diag = Diag::None;
  bool remote_admin_down = false;
  Slot slot = 0;
  WorkerId worker = 0;
  Instant at{};
  DownRecord down;  ///< If it left Up.
};

}  // namespace bfdx
