#pragma once

#include "dataplane/engine/fast_echoes.h"
#include "dataplane/engine/fast_reflection.h"
#include "dataplane/engine/worker_core.h"
#include "dataplane/protocol/digest_batch.h"

namespace bfdx {

/// Takes a burst of frames through the fast paths, and what they leave through the full one. Control packets
/// keep their order.
template <typename Queues>
class Reception {
 public:
  using Buffer = typename Queues::Buffer;
  static constexpr std::size_t kBurst = 64;

  Reception(WorkerCore& core, Queues& queues)
      : core_{core}, fabric_{core.fabric_}, queues_{queues}, id_{core.id_}, echoes_{fabric_, id_, queues} {}

  /// It may reorder `buffers`.
  void take_burst(PortId port, std::span<Buffer> buffers) {
    if (core_.tap_ != nullptr) [[unlikely]] {
      buffers = receive_tapped(port, buffers);
    }
    const ExtraPorts& extra = core_.receiver_.ingress().extra_ports;
    if (extra.micro || extra.reflector) [[unlikely]] {
      look_up_with_extras(port, buffers);
    } else if (core_.bindings_[port].verifies_checksums) {
      look_up_all<true>(port, buffers);
    } else {
      look_up_all<false>(port, buffers);
    }
    std::size_t next = take_repeats(0, buffers.size());
    if (next < buffers.size() && extra.reflector) next = reflect(port, buffers, next);
    if (next == buffers.size()) return;
    core_.guard_.flooded(core_.now_) ? receive_flood(port, buffers, next) : receive_rest(port, buffers, next);
  }

 private:
  using Candidate = fast_path::Candidate;

  fast_path::Lookup lookup_for(PortId port) const {
    return {fabric_.discriminators, &fabric_.store.hot(0), fabric_.store.end(),
            word_of(core_.bindings_[port].filter.mac)};
  }

  /// Takes the frames that are being captured, and returns the others.
  [[gnu::noinline]] std::span<Buffer> receive_tapped(PortId port, std::span<Buffer> buffers) {
    const fast_path::Lookup lookup = lookup_for(port);
    const std::uint64_t skipped = core_.tap_->skipped.get();
    std::size_t left = 0;
    for (Buffer& buffer : buffers) {
      const Bytes frame = Queues::bytes(buffer);
      const bool wanted = core_.tap_->wants(frame, core_.now_);
      // It must not overtake one that was skipped.
      if (!wanted || core_.tap_->skipped.get() != skipped) {
        core_.tap_->skipped.add(wanted ? 1 : 0);
        std::swap(buffers[left++], buffer);
      } else if (fast_path::receive(fast_path::look_up(frame, lookup, false), lookup.sessions, id_,
                                    core_.now_)) {
        core_.tap_->add(frame, port, Direction::Received, DropReason::None, core_.now_);
      } else {
        core_.receive_singly(port, frame, kNoWorker, true);
      }
    }
    return buffers.first(left);
  }

  // Apart and without calls, each of these loops keeps its constants in registers.
  template <bool NicVerifies>
  [[gnu::noinline, gnu::flatten]] void look_up_all(PortId port, std::span<const Buffer> buffers) {
    const fast_path::Lookup lookup = lookup_for(port);
    Candidate* candidate = candidates_.data();
    for (const Buffer buffer : buffers)
      *candidate++ = fast_path::look_up(Queues::bytes(buffer), lookup,
                                        NicVerifies && Queues::checksums_verified(buffer));
  }

  [[gnu::noinline, gnu::flatten]] void look_up_with_extras(PortId port, std::span<const Buffer> buffers) {
    const fast_path::Lookup lookup = lookup_for(port);
    Candidate* candidate = candidates_.data();
    const bool nic_verifies = core_.bindings_[port].verifies_checksums;
    for (const Buffer buffer : buffers)
      *candidate++ = fast_path::look_up_any_type<Payload::Bare>(
          Queues::bytes(buffer), lookup, port, nic_verifies && Queues::checksums_verified(buffer));
  }

  /// Returns the first candidate from `next` on that is no plain repeat, or `count`.
  [[gnu::noinline, gnu::flatten]] std::size_t take_repeats(std::size_t next, std::size_t count) {
    HotSession* const sessions = &fabric_.store.hot(0);
    const Instant now = core_.now_;
    const WorkerId id = id_;
    while (next < count && fast_path::receive(candidates_[next], sessions, id, now)) ++next;
    return next;
  }

  /// Answers the requests from `next` on, and then does as take_repeats().
  [[gnu::noinline, gnu::flatten]] std::size_t reflect(PortId port, std::span<const Buffer> buffers,
                                                      std::size_t next) {
    fast_path::Reflection reflection{core_.receiver_.ingress(), port, queues_};
    std::size_t first_left = buffers.size();
    for (; next < buffers.size(); ++next) {
      Candidate& candidate = candidates_[next];
      if (candidate.destination_port == kSeamlessPort &&
          reflection.answer(Queues::bytes(buffers[next]), candidate)) {
        candidate.mark_taken();
      } else {
        first_left = std::min(first_left, next);
      }
    }
    core_.mailbox_.record.reflected.add(reflection.answered());
    return take_repeats(first_left, buffers.size());
  }

  [[gnu::noinline, gnu::flatten]] void receive_rest(PortId port, std::span<const Buffer> buffers,
                                                    std::size_t next) {
    look_up_rest(port, buffers, next);
    const bool any_meticulous = sort_rest(port, buffers, next);
    if (!echoes_.empty()) echoes_.take(core_.now_);
    std::array<Digest, kBurst> digests;
    const std::uint64_t hashed = any_meticulous ? hash_ahead(next, buffers.size(), digests) : 0;
    for (; next < buffers.size(); ++next) {
      const Candidate& candidate = candidates_[next];
      const Digest* digest = (hashed >> next & 1U) != 0 ? &digests[next] : nullptr;
      if (candidate.is_taken() || take_control(candidate, digest)) continue;
      // News comes in crowds.
      if (next + 2 < buffers.size() && candidates_[next + 2].slot != 0)
        fabric_.store.prefetch_all(candidates_[next + 2].slot);
      core_.receive_fully(port, Queues::bytes(buffers[next]), kNoWorker);
    }
  }

  [[gnu::always_inline]] bool take_control(const Candidate& candidate, const Digest* digest) {
    return candidate.size > kControlSize
               ? fast_path::receive_signed(candidate, digest, fabric_.store, id_, core_.now_)
               : fast_path::receive(candidate, &fabric_.store.hot(0), id_, core_.now_);
  }

  /// Parses the frames of other sizes.
  [[gnu::noinline, gnu::flatten]] void look_up_rest(PortId port, std::span<const Buffer> buffers,
                                                    std::size_t next) {
    const fast_path::Lookup lookup = lookup_for(port);
    const bool nic_verifies = core_.bindings_[port].verifies_checksums;
    Candidate* candidate = &candidates_[next];
    for (const Buffer buffer : buffers.subspan(next)) {
      if (candidate->payload == nullptr) {
        *candidate = fast_path::look_up_any_type<Payload::Short>(
            Queues::bytes(buffer), lookup, port, nic_verifies && Queues::checksums_verified(buffer));
      }
      ++candidate;
    }
  }

  /// Starts loading what each frame needs. Returns whether any is a meticulous packet.
  [[gnu::noinline, gnu::flatten]] bool sort_rest(PortId port, std::span<const Buffer> buffers,
                                                 std::size_t next) {
    const fast_path::Lookup lookup = lookup_for(port);
    const Ingress& ingress = core_.receiver_.ingress();
    bool any_meticulous = false;
    for (; next < buffers.size(); ++next) {
      Candidate& candidate = candidates_[next];
      if (candidate.destination_port == kEchoPort) {
        echoes_.add(Queues::bytes(buffers[next]), candidate, port, lookup, ingress);
      } else if (candidate.payload == nullptr) {
        core_.receiver_.prefetch(Queues::bytes(buffers[next]));
      } else if (!is_routine(candidate.bytes())) {
        fabric_.store.prefetch_start(candidate.slot);
      } else if (candidate.size > kControlSize) {
        const AuthType type = auth_type_in(candidate.bytes());
        any_meticulous |= is_meticulous(type);
        fabric_.store.prefetch_section(candidate.slot, numbers_each_packet(type));
      }
    }
    return any_meticulous;
  }

  /// Works out the digests that meticulous packets should have. Returns a bit for each.
  [[gnu::noinline, gnu::flatten]] std::uint64_t hash_ahead(std::size_t next, std::size_t count,
                                                           std::span<Digest> digests) {
    std::uint64_t hashed = 0;
    for (; next < count; ++next) {
      const Candidate& candidate = candidates_[next];
      const Bytes packet = candidate.bytes();
      if (packet.size() <= kControlSize || !is_meticulous(auth_type_in(packet)) ||
          !fast_path::is_signed_repeat(candidate, fabric_.store, id_))
        continue;
      const Key* key = fabric_.store.auth(candidate.slot).authenticator.key_to_hash(packet);
      if (key == nullptr) continue;
      hasher_.add(packet, load_raw<std::uint64_t>(packet, kControlSize), auth_type_in(packet), *key,
                  digests[next]);
      hashed |= std::uint64_t{1} << next;
    }
    if (hashed != 0) hasher_.run();
    return hashed;
  }

  /// Sheds what it can before any more work is spent on it.
  [[gnu::noinline, gnu::flatten]] void receive_flood(PortId port, std::span<const Buffer> buffers,
                                                     std::size_t next) {
    using Triage = FloodGuard::Triage;
    const fast_path::Lookup lookup = lookup_for(port);
    std::uint64_t shed = 0;
    for (; next < buffers.size(); ++next) {
      Candidate& candidate = candidates_[next];
      if (candidate.is_taken() || fast_path::receive(candidate, lookup.sessions, id_, core_.now_)) continue;
      const Bytes frame = Queues::bytes(buffers[next]);
      const Triage verdict = core_.triage(port, frame);
      if (verdict != Triage::Shed && take_alone(port, frame, candidate, lookup)) continue;
      // Only the full path can tell whether a frame that is not plain is routine.
      if (verdict == Triage::Shed || (verdict == Triage::OnlyIfRoutine && candidate.payload != nullptr)) {
        ++shed;
      } else {
        core_.receive_fully(port, frame, kNoWorker);
      }
    }
    core_.mailbox_.record.queues[port].drop(DropReason::Flood, shed);
  }

  /// The steps of receive_rest() for one frame. Returns whether a fast path took it.
  [[gnu::noinline, gnu::flatten]] bool take_alone(PortId port, Bytes frame, Candidate& candidate,
                                                  const fast_path::Lookup& lookup) {
    if (candidate.payload == nullptr)
      candidate = fast_path::look_up_any_type<Payload::Short>(frame, lookup, port, false);
    if (candidate.destination_port != kEchoPort) return take_control(candidate, nullptr);
    echoes_.add(frame, candidate, port, lookup, core_.receiver_.ingress());
    echoes_.take(core_.now_);
    return candidate.is_taken();
  }

  WorkerCore& core_;
  const Fabric& fabric_;
  Queues& queues_;
  const WorkerId id_;
  std::array<Candidate, kBurst> candidates_;
  fast_path::Echoes<Queues, kBurst> echoes_;
  DigestBatch hasher_;
};

}  // namespace bfdx
