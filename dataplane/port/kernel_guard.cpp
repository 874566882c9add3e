#include "dataplane/port/kernel_guard.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <net/if.h>
#include <unistd.h>

#include <stdexcept>

#include "dataplane/port/nftables.h"
#include "dataplane/protocol/session_type.h"

namespace bfdx {
namespace {

// Packet sockets are served before the ingress hook, where a frame for the port itself is dropped at least
// cost. An echo for an interface above must go before routing, which would forward it. Multihop may be in
// transit, so it is dropped only once routing has found it to be ours. By then a packet in a VRF has the VRF
// for its interface.
constexpr auto kRules = R"(
    table netdev {table} {{
      flags owner
      chain ingress {{
        type filter hook ingress device "{interface}" priority -500
        meta pkttype host udp dport {single_hop}-{echo} drop
      }}
    }}
    table inet {table} {{
      flags owner
      set macs {{ type ether_addr; }}
      set interfaces {{ type iface_index; }}
      set after_labels {{ type iface_index; }}
      set extra_ports {{ type inet_service; }}
      set reflector_ports {{ type inet_service; }}
      chain prerouting {{
        type filter hook prerouting priority -500
        udp dport {echo} iif @interfaces ether daddr @macs drop
      }}
      chain input {{
        type filter hook input priority -500
        udp dport {{ {all} }} jump bfd
        udp dport @extra_ports jump bfd
        udp sport @reflector_ports udp dport >= {first_source} jump bfd
      }}
      chain bfd {{
        iif @interfaces drop
        meta sdif @interfaces drop
        meta sdif 0 iif @after_labels drop
      }}
    }})";

std::string word_for(IfIndex index) { return std::to_string(index); }
std::string word_for(const MacAddress& mac) { return to_string(mac); }

}  // namespace

KernelGuard::KernelGuard(const std::string& interface)
    : table_{fmt::format("bfdx_{}_{}", getpid(), if_nametoindex(interface.c_str()))},
      context_{open_nftables()} {
  run(fmt::format(kRules, fmt::arg("table", table_), fmt::arg("interface", interface),
                  fmt::arg("single_hop", kSingleHopPort), fmt::arg("echo", kEchoPort),
                  fmt::arg("first_source", kFirstSourcePort),
                  fmt::arg("all", fmt::format("{}", fmt::join(kBfdPorts, ", ")))));
}

void KernelGuard::hide(const Intake& intake) {
  std::string commands;
  const auto change = [&](std::string_view verb, std::string_view set, const auto& elements) {
    if (elements.empty()) return;
    commands += fmt::format("{} element inet {} {} {{", verb, table_, set);
    for (const auto& element : elements) commands += ' ' + word_for(element) + ',';
    commands += " }\n";
  };
  const auto follow = [&](std::string_view set, auto list) {
    change("add", set, all_but(intake.*list, hidden_.*list));
    change("delete", set, all_but(hidden_.*list, intake.*list));
  };
  follow("macs", &Intake::macs);
  follow("interfaces", &Intake::interfaces);
  follow("after_labels", &Intake::after_labels);
  const auto follow_port = [&](std::string_view set, bool ExtraPorts::* taken, std::uint16_t port) {
    if (intake.extra_ports.*taken != hidden_.extra_ports.*taken)
      change(intake.extra_ports.*taken ? "add" : "delete", set, std::array<IfIndex, 1>{port});
  };
  follow_port("extra_ports", &ExtraPorts::micro, kMicroPort);
  follow_port("extra_ports", &ExtraPorts::reflector, kSeamlessPort);
  follow_port("reflector_ports", &ExtraPorts::initiator, kSeamlessPort);
  if (!commands.empty()) run(commands);
  hidden_ = {.macs = intake.macs,
             .extra_ports = intake.extra_ports,
             .interfaces = intake.interfaces,
             .after_labels = intake.after_labels};
}

void KernelGuard::run(const std::string& commands) {
  if (nft_run_cmd_from_buffer(context_.get(), commands.c_str()) == 0) return;
  const std::string error = nft_ctx_get_error_buffer(context_.get());
  throw std::runtime_error{
      fmt::format("cannot add the nftables rules that hide BFD from the kernel; use Linux 5.13 "
                  "or later with nf_tables ({})",
                  error.substr(0, error.find('\n')))};
}

}  // namespace bfdx
