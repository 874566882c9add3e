#pragma once

#include <utility>

#include "dataplane/engine/fabric.h"

namespace bfdx {

/// One worker's sending ends of the rings between workers. They carry frames, and sessions that move.
class HandOff {
 public:
  HandOff(Fabric& fabric, WorkerId id) : fabric_{fabric}, id_{id} {}

  /// An item's tag is the port of its frame or, with no frame, the slot of a session.
  bool pass_frame(WorkerId to, PortId port, Bytes frame) { return push(to, port, frame); }
  bool has_room_for_session(WorkerId to) const { return ring_to(to).has_room(0); }
  void pass_session(WorkerId to, Slot slot) { push(to, slot, {}); }

  /// Makes sure that a worker runs soon.
  void call(WorkerId worker) { called_ |= std::uint64_t{1} << worker; }
  /// A bit for each worker that has been given work since the last call.
  std::uint64_t take_called() { return std::exchange(called_, 0); }

 private:
  FrameRing& ring_to(WorkerId to) const { return *fabric_.mailboxes[to]->from_worker[id_]; }

  bool push(WorkerId to, std::uint32_t tag, Bytes frame) {
    call(to);
    return ring_to(to).push(tag, frame);
  }

  Fabric& fabric_;
  WorkerId id_;
  std::uint64_t called_ = 0;
};

}  // namespace bfdx
