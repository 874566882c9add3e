#pragma once

#include "control/host/host.h"
#include "control/host/interface_stack.h"
#include "control/model/session_request.h"

namespace bfdx {

/// A session, as far as its path depends on it.
struct Traveller {
  const SessionKey& key;  ///< As place() gives it.
  const SessionOptions& options;
  std::uint16_t source_port = 0;
  bool up = false;  ///< The peer may then know the session by our address, so that stays.
};

/// Works out where a session's frames go, and from which address. `previous` keeps a working MAC in use while
/// the kernel has nothing better.
Resolution resolve_path(Host& host, const InterfaceStack& stack, const Traveller& session,
                        const Resolution& previous);

}  // namespace bfdx
