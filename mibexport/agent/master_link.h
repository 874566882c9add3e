#pragma once

#include "dataplane/os/file_descriptor.h"
#include "mibexport/agent/options.h"
#include "mibexport/agent/sources.h"

namespace bfdx::mib {

/// Keeps a subagent attached to its master.
///
/// It sends no pings: net-snmp waits for each, and they tell nothing. A master that dies closes the socket,
/// and a frozen one carries on where it stopped.
class MasterLink {
 public:
  MasterLink(const AgentOptions& options, const Sources& sources) : options_{options}, sources_{sources} {}
  ~MasterLink();
  MasterLink(const MasterLink&) = delete;
  MasterLink& operator=(const MasterLink&) = delete;

  /// Between net-snmp's set-up and its start. The link must outlive the library.
  void prepare();
  /// Connects if it is time to try, which may block. Returns when to call again.
  Instant maintain(Instant now);
  /// When the master's sysUpTime was zero.
  Instant epoch() const { return epoch_; }
  /// Whether a few notifications can be written without blocking.
  bool has_room() const;

  /// From any thread. Ends whatever the library is waiting for from the master.
  void sever();

 private:
  static int on_event(int major, int minor, void* session, void* argument);

  const AgentOptions& options_;
  const Sources& sources_;
  std::mutex mutex_;       ///< Held to change socket_, and by sever().
  FileDescriptor socket_;  ///< A duplicate, so that sever() never meets a number that was reused.
  bool fresh_ = false;
  bool absence_logged_ = false;
  Instant next_attempt_{};
  Instant epoch_{};
};

}  // namespace bfdx::mib
