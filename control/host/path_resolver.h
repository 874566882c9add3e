#pragma once

#include "control/host/host.h"
#include "control/host/resolution.h"
#include "control/model/session_request.h"

namespace bfdx {

/// A port's kernel interface.
struct PortLink {
  IfIndex index = 0;  ///< Zero while the port is closed.
  MacAddress mac;
  bool carrier = false;

  bool operator==(const PortLink&) const = default;
};

/// Works out where a session's frames go, and from which address.
class PathResolver {
 public:
  /// `ports` is read at each call, by PortId.
  PathResolver(Host& host, const std::vector<PortLink>& ports) : host_{host}, ports_{ports} {}

  /// `previous` keeps a working address and MAC in use while the kernel has nothing better.
  Resolution resolve(const SessionKey& key, const SessionOptions& options, const Resolution& previous) const;

  /// Fills in the port of a single-hop key that has none, if the peer is on the subnet of one.
  SessionKey with_port(SessionKey key) const;
  PortId port_with(IfIndex index) const;

 private:
  /// Sets the port and VLAN that carry a kernel interface. Returns false if that is none of ours.
  bool leave_by(IfIndex interface, PortId& port, std::uint16_t& vlan) const;
  Reach choose_port(const SessionKey& key, const SessionOptions& options, Resolution& result,
                    IpAddress& source) const;
  Reach choose_source(const SessionKey& key, const IpAddress& suggested, const Resolution& previous,
                      Resolution& result) const;
  Reach find_mac(const Resolution& previous, Resolution& result) const;

  Host& host_;
  const std::vector<PortLink>& ports_;
};

}  // namespace bfdx
