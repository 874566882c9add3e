#pragma once

#include <future>
#include <list>

#include "control/api/command_table.h"
#include "control/api/session_file.h"
#include "control/base/alarm.h"
#include "control/registry/session_table.h"

namespace bfdx {

/// `add file` and `delete file`. A file comes in pieces, since a request is short. It is read on a thread of
/// its own, one file at a time, and then applied in one turn, so that no other owner sees a part of it.
class FileCommands {
 public:
  FileCommands(asio::io_context& io, CommandTable& commands, const Config& config, SessionTable& table,
               OperatorSessions& sessions);

 private:
  using Action = void (SessionFile::*)(const SessionFile::Target&, const SessionFile::Done&) const;
  struct Upload {
    std::vector<std::string> pieces;
    std::size_t size = 0;
  };
  struct Job {
    Action action;
    std::shared_ptr<Client> client;
    std::string name;
    Upload upload;
    // What the names in it meant when its reading began.
    std::vector<PortConfig> ports;
    Profiles profiles;
    std::future<SessionFile> reading;
  };

  static SessionFile read(Job& job, std::size_t max_sessions);
  void receive(Action action, Section& request, const std::shared_ptr<Client>& client);
  void go_on();
  void apply(Job& job);

  const Config& config_;
  SessionTable& table_;
  OperatorSessions& sessions_;
  std::map<std::uint32_t, Upload> uploads_;  ///< By client.
  std::list<Job> jobs_;
  Alarm checking_;
};

}  // namespace bfdx
