#include "control/registry/member_gate.h"

#include <fmt/format.h>
#include <linux/capability.h>
#include <linux/sockios.h>
#include <net/if.h>
#include <spdlog/spdlog.h>
#include <sys/ioctl.h>
#include <sys/syscall.h>

#include <charconv>
#include <filesystem>
#include <utility>

#include "control/base/text.h"
#include "dataplane/os/file_descriptor.h"
#include "dataplane/os/threads.h"
#include "dataplane/port/nftables.h"

namespace bfdx {
namespace {

// What belongs to the link itself stays on it: LACP, LLDP and micro-BFD. With "ether", nft would also test
// the input interface, and a frame of our own has none.
constexpr auto kDetourRules = R"(
    table netdev {table} {{
      chain egress {{
        type filter hook egress device "{member}" priority 500
        @ll,96,16 {{ 0x8809, 0x88cc }} accept
        @ll,0,48 0x01005e900001 accept
        {verdict}
      }}
    }}
)";

/// Returns the output. Throws std::runtime_error.
std::string run_nft(const std::string& commands, bool dry_run = false) {
  const auto context = open_nftables();
  nft_ctx_set_dry_run(context.get(), dry_run);
  if (nft_run_cmd_from_buffer(context.get(), commands.c_str()) == 0)
    return nft_ctx_get_output_buffer(context.get());
  const std::string error = nft_ctx_get_error_buffer(context.get());
  throw std::runtime_error{error.substr(0, error.find('\n'))};
}

std::string verdict_of(const MemberGate::Detour& detour) {
  if (detour.others.empty()) return "drop";
  if (detour.others.size() == 1) return fmt::format("fwd to \"{}\"", detour.others[0].text());
  std::string verdict = fmt::format("fwd to symhash mod {} map {{", detour.others.size());
  for (std::size_t i = 0; i < detour.others.size(); ++i)
    verdict += fmt::format(" {}: \"{}\",", i, detour.others[i].text());
  return verdict + " }";
}

std::string rules_for(const std::string& table, const MemberGate::Detour& detour) {
  return fmt::format(kDetourRules, fmt::arg("table", table), fmt::arg("member", detour.member.text()),
                     fmt::arg("verdict", verdict_of(detour)));
}

void complain(const std::runtime_error& error) {
  spdlog::error("lag: cannot steer a bond's traffic, which needs Linux 5.17 or later with nf_tables: {}",
                printable(error.what()));
}

void make_active(const InterfaceName& bond, const InterfaceName& member) {
  ifreq request{};
  std::ranges::copy(bond.text(), request.ifr_name);
  std::ranges::copy(member.text(), request.ifr_slave);
  const FileDescriptor control{socket(AF_INET, SOCK_DGRAM | SOCK_CLOEXEC, 0)};
  if (ioctl(control.get(), SIOCBONDCHANGEACTIVE, &request) != 0)
    throw std::system_error{errno, std::generic_category(), "cannot change the active member"};
}

bool may_administer_network() {
  __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
  std::array<__user_cap_data_struct, _LINUX_CAPABILITY_U32S_3> sets{};
  return syscall(SYS_capget, &header, sets.data()) == 0 && (sets[0].effective & 1U << CAP_NET_ADMIN) != 0;
}

/// FNV-1a, which is the same in every release.
std::uint32_t hash_of(const std::string& text) {
  std::uint32_t sum = 0x811c9dc5;
  for (const char byte : text) sum = (sum ^ static_cast<std::uint8_t>(byte)) * 0x01000193;
  return sum;
}

}  // namespace

MemberGate::MemberGate(const std::string& owner)
    : prefix_{fmt::format("bfdx_lag_{:08x}_", hash_of(std::filesystem::absolute(owner).string()))} {
  if (!may_administer_network()) return;  // The library would complain on standard error.
  std::string tables;
  try {
    tables = run_nft("list tables netdev");
  } catch (const std::runtime_error&) {
    return;  // Without nftables, nobody can have left a rule.
  }
  for (std::size_t at = 0; (at = tables.find(prefix_, at)) != tables.npos;) {
    at += prefix_.size();
    IfIndex index = 0;
    std::from_chars(tables.data() + at, tables.data() + tables.size(), index);
    inherited_.insert(index);
    applied_[index] = {};
  }
}

MemberGate::~MemberGate() {
  const std::lock_guard lock{mutex_};
  ending_ = true;
  ordered_.notify_one();
}

void MemberGate::order(Detours detours) {
  if (!thread_.joinable() && detours.empty() && inherited_.empty()) return;
  const std::lock_guard lock{mutex_};
  order_ = std::move(detours);
  prepare();
  ordered_.notify_one();
}

void MemberGate::prepare() {
  if (!thread_.joinable()) thread_ = std::jthread{[this] { run(); }};
}

void MemberGate::run() {
  set_up_side_thread("bfdx-lag");
  try {
    const InterfaceName any{"lo"};
    run_nft(rules_for(prefix_ + "trial", {any, {any, any}}), true);
  } catch (const std::runtime_error& error) {
    complain(error);
  }
  for (std::unique_lock lock{mutex_};; lock.lock()) {
    ordered_.wait(lock, [this] { return order_ || ending_; });
    if (!order_) return;
    const Detours wanted = *std::exchange(order_, std::nullopt);
    lock.unlock();
    apply(wanted);
  }
}

void MemberGate::apply(const Detours& wanted) {
  if (wanted == applied_) return;
  // One transaction, so that no two members ever hand frames to each other.
  std::string commands;
  for (const Detours* each : {static_cast<const Detours*>(&applied_), &wanted}) {
    for (const auto& [index, detour] : *each)
      commands += fmt::format("add table netdev {0}{1}\ndelete table netdev {0}{1}\n", prefix_, index);
  }
  for (const auto& [index, detour] : wanted) commands += rules_for(prefix_ + std::to_string(index), detour);
  try {
    run_nft(commands);
    applied_ = wanted;
    for (const auto& [index, detour] : wanted) {
      if (!detour.fails_over.empty() && !detour.others.empty())
        make_active(detour.fails_over, detour.others[0]);
    }
  } catch (const std::runtime_error& error) {
    complain(error);
  }
}

}  // namespace bfdx
