#pragma once

#include <set>

#include "control/host/host_state.h"
#include "control/host/resolution.h"

namespace bfdx {

/// A port's kernel interface.
struct PortLink {
  InterfaceName name;  ///< Empty: the number is free.
  IfIndex index = 0;   ///< Zero while the port is closed.
  MacAddress mac;
  bool carrier = false;
  bool leaving = false;  ///< It has left the config, and stays open only for its sessions' AdminDown.
  unsigned mtu = 0;      ///< What its buffers take. Zero: unknown.

  bool operator==(const PortLink&) const = default;
};

/// A port, and the tags that an interface's frames have there.
struct Wire {
  PortId port = kNoPort;
  std::vector<VlanTag> tags;  ///< Outermost first.

  bool operator==(const Wire&) const = default;
};

/// Follows frames through the kernel's stack of devices, between an interface and the ports that it stands
/// on.
class InterfaceStack {
 public:
  /// Both are read at each call. `ports` is by PortId.
  InterfaceStack(const HostState& host, const std::vector<PortLink>& ports) : host_{host}, ports_{ports} {}

  const HostState& host() const { return host_; }
  const std::vector<PortLink>& ports() const { return ports_; }
  /// The members that micro-BFD keeps their bonds' traffic from.
  void bar(std::set<IfIndex> members) { barred_ = std::move(members); }
  PortId port_at(IfIndex index) const;
  /// A closed one too.
  PortId port_named(const InterfaceName& name) const;

  /// Whether `link`, or any device beneath it, passes the test.
  bool rests_on(const Link& link, const std::function<bool(const Link&)>& test) const;
  bool stands_on_ports(const Link& link) const;

  /// What decides among the members of a bond or a bridge.
  struct Parcel {
    MacAddress destination;
    std::uint64_t flow = 0;
    PortId last_port = kNoPort;  ///< Where frames to that MAC went before.
  };
  struct WayOut {
    Reach reach = Reach::NoPort;  ///< Or NoCarrier, NoMember or Ready.
    Wire wire;
    bool half_deaf = false;
  };
  /// Where the kernel would send a frame that it is given on `link` with `tags`.
  WayOut way_out(const Link& link, const Parcel& parcel, std::vector<VlanTag> tags = {}) const;
  /// Every wire from which the kernel would deliver a frame to `link`, with `tags` still on it.
  std::vector<Wire> ways_in(const Link& link, std::vector<VlanTag> tags = {}) const;

  /// The device by which workers know `link`, as Path::device. A macvlan is on the same link as its parent,
  /// since the peer may learn either MAC.
  IfIndex device_for(const Link& link) const;
  /// The port of which `link` is an 802.1Q VLAN, or null.
  const Link* port_beneath_vlan(const Link& link) const;

 private:
  /// Messages come one by one, so for a moment they may describe a ring.
  static constexpr int kDeepest = 16;

  bool rests_on(const Link& link, const std::function<bool(const Link&)>& test, int depth) const;
  WayOut descend(const Link& link, const Parcel& parcel, std::vector<VlanTag> tags, int depth) const;
  WayOut through_bond(const Link& bond, const Parcel& parcel, const std::vector<VlanTag>& tags,
                      int depth) const;
  WayOut through_bridge(const Link& bridge, const Parcel& parcel, std::vector<VlanTag> tags, int depth) const;
  void collect(const Link& link, std::vector<VlanTag> tags, std::vector<Wire>& wires, int depth) const;
  const Bridging& bridging_of(const Link& link) const;
  /// Takes off the tag that a bridge filters by, and returns the VLAN. Zero if the bridge does not filter,
  /// and nothing if it does not carry that VLAN.
  std::optional<std::uint16_t> enter_bridge(const Link& bridge, std::vector<VlanTag>& tags) const;

  const HostState& host_;
  const std::vector<PortLink>& ports_;
  std::set<IfIndex> barred_;
};

}  // namespace bfdx
