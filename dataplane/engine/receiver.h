#pragma once

#include "dataplane/engine/flood_guard.h"
#include "dataplane/engine/hand_off.h"
#include "dataplane/engine/ingress.h"
#include "dataplane/engine/session_driver.h"

namespace bfdx {

/// A frame on its way in.
struct Arrival {
  Bytes frame;
  PortId port = 0;
  WorkerId via = kNoWorker;  ///< The worker that handed it over.
  Instant at{};
  // The receiver fills these in.
  Place place;
  LinkId wire{};  ///< The port and tag, for a session that is bound to them and not to the interface above.
};

/// The full receive path: every check of RFC 5880 6.8.6 and RFC 5881 5, in their order, and echoes.
class Receiver {
 public:
  Receiver(Fabric& fabric, WorkerId id, SessionDriver& driver, HandOff& hand_off, FloodGuard& guard);

  /// A frame that is dropped changes nothing but counters. The caller counts it for the port.
  DropReason receive(Arrival arrival, FrameFilter filter);

  /// It must last until the next call.
  void use(const Ingress& ingress) { ingress_ = &ingress; }
  const Ingress& ingress() const { return *ingress_; }

  /// Starts loading what receive() will probably need, so that a burst waits for memory once and not once for
  /// each frame. It checks nothing and changes nothing.
  void prefetch(Bytes frame) const;

 private:
  DropReason receive_control(const Arrival& arrival, const Datagram& datagram);
  /// For a packet whose session is this worker's.
  DropReason deliver(Slot slot, const Arrival& arrival, const Datagram& datagram, const ControlPacket& packet,
                     DropReason reason);
  void welcome(const Arrival& arrival, const Datagram& datagram, const ControlPacket& packet);
  DropReason reflect(const Arrival& arrival, const Datagram& datagram);
  Slot select_by_address(const Arrival& arrival, const Envelope& envelope) const;
  DropReason check_for_session(Slot slot, const Arrival& arrival, const Datagram& datagram,
                               const ControlPacket& packet);
  DropReason check_for_type(Slot slot, const Arrival& arrival, const Envelope& envelope,
                            const ControlPacket& packet) const;
  bool repeats_last_packet(Slot slot, Bytes payload) const;

  DropReason receive_echo(const Arrival& arrival, const Datagram& datagram);
  DropReason receive_returned(Slot slot, const Arrival& arrival, const Datagram& datagram);
  Slot select_for_echo(LinkId link, const Envelope& envelope) const;
  DropReason receive_own_echo(const Arrival& arrival, Bytes payload);

  WorkerId owner_of(Slot slot) const { return store_.hot(slot).owner.load(std::memory_order_acquire); }
  DropReason hand_off(WorkerId owner, const Arrival& arrival);
  /// For the packets that keep the session Up: it should live where they arrive.
  void note_detour(Slot slot, WorkerId via);

  const Fabric& fabric_;
  const SessionStore& store_;
  const WorkerId id_;
  const std::uint64_t echo_secret_;
  SessionDriver& driver_;
  HandOff& hand_off_;
  FloodGuard& guard_;
  const Ingress* ingress_;
  Pacer<64> welcomes_;
};

}  // namespace bfdx
