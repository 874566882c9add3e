#pragma once

#include <deque>
#include <list>

#include "mibexport/agent/options.h"
#include "mibexport/agent/sink_address.h"
#include "mibexport/agent/sources.h"
#include "mibexport/agent/varbind.h"

namespace bfdx::mib {

/// A notification, from sysUpTime.0 on.
struct Message {
  Varbinds varbinds;
  std::string context;
};

/// One receiver of traps or informs. It never makes the agent wait, and holds a bounded number for a receiver
/// that is not yet known or does not answer.
class Sink {
 public:
  enum class Kind : std::uint8_t { Traps, Informs };

  /// The library must have started, and must outlive it. Throws std::runtime_error for a malformed address.
  Sink(const std::string& address, Kind kind, const AgentOptions& options, const Sources& sources);
  Sink(const Sink&) = delete;
  Sink& operator=(const Sink&) = delete;

  void add(std::shared_ptr<const Message> message);
  /// Sends what is due. Returns when to call again.
  Instant work(Instant now);
  bool is_waiting() const { return session_ && !(queue_.empty() && unanswered_.empty()); }
  /// How many it has given up since the last call.
  std::uint64_t take_losses() { return std::exchange(losses_, 0); }

 private:
  struct Inform {
    std::shared_ptr<const Message> message;
    long id = 0;
    int attempts = 0;
    Instant due{};
  };

  bool open(const std::string& numeric);
  Instant find_receiver(Instant now);
  Instant repeat_informs(Instant now);
  void transmit(const Message& message, long id);
  void lose_one();
  static int on_reply(int operation, netsnmp_session* session, int id, netsnmp_pdu* pdu, void* sink);

  SinkAddress address_;
  Kind kind_;
  const AgentOptions& options_;
  const Sources& sources_;
  std::deque<std::shared_ptr<const Message>> queue_;
  std::list<Inform> unanswered_;
  std::vector<std::uint8_t>
      engine_;  ///< The authoritative one: ours for traps, and the receiver's for informs.
  Instant next_lookup_{};
  Duration lookup_pause_{};  ///< Zero until one has failed.
  std::uint64_t losses_ = 0;
  bool loss_logged_ = false;
  std::unique_ptr<netsnmp_session, decltype(&snmp_close)> session_{nullptr, snmp_close};
};

}  // namespace bfdx::mib
