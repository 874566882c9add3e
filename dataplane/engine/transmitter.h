#pragma once

#include "dataplane/engine/fabric.h"
#include "dataplane/engine/frame_sink.h"

namespace bfdx {

/// Builds a session's frames when a field changes, and sends those that are more than a copy.
class Transmitter {
 public:
  Transmitter(const Fabric& fabric, FrameSink& sink, WorkerRecord& record);

  enum class Rebuild : std::uint8_t { IfPacketChanged, Always };
  /// Only while the path is ready.
  /// Returns whether it built a new template.
  bool build_control(Slot slot, Rebuild when) const;
  void build_echo(Slot slot) const;

  void send_control(Slot slot) const;
  /// Signs an unchanged copy of the template. If that section is to be repeated, the template gets its
  /// checksum.
  void sign_routine(Slot slot, MutableBytes frame) const;
  void send_final(Slot slot) const;
  void send_echo(Slot slot, Instant now) const;
  /// Returns the peer's echo as a router would.
  void loop_echo(Slot slot, const Datagram& echo) const;
  /// Answers a request that the reflector has passed, by the way that it came.
  void reflect(const Reflector& reflector, PortId port, Bytes frame, const Datagram& request) const;

 private:
  Envelope envelope_of(Slot slot) const;
  /// The same, but with no shims if they would not fit a template.
  Envelope template_envelope_of(Slot slot) const;
  /// Queues a copy of a template, and returns its first `size` bytes, which `padding` zeros follow. Empty if
  /// there is no buffer.
  MutableBytes append(Slot slot, const FrameTemplate& frame, std::size_t size, std::size_t padding = 0) const;
  /// Copies the template and leaves room for the authentication section. Empty if there is no buffer.
  MutableBytes start_control(Slot slot) const;
  /// Signs such a copy, if the session has keys, and corrects its checksum.
  void finish_control(Slot slot, MutableBytes frame) const;

  const Fabric& fabric_;
  const SessionStore& store_;
  FrameSink& sink_;
  WorkerRecord& record_;
};

}  // namespace bfdx
