#include "control/registry/lag_keeper.h"

#include <linux/if_packet.h>
#include <spdlog/spdlog.h>
#include <sys/socket.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

/// It shows as the config's, which a reload of [[session]] leaves alone.
constexpr Owner kLag{OwnerKind::Config, 1};

FileDescriptor join_micro_group(IfIndex member) {
  FileDescriptor holder{socket(AF_PACKET, SOCK_RAW | SOCK_CLOEXEC, 0)};
  packet_mreq group{static_cast<int>(member), PACKET_MR_MULTICAST, kMicroMac.bytes.size()};
  std::ranges::copy(kMicroMac.bytes, group.mr_address);
  setsockopt(holder.get(), SOL_PACKET, PACKET_ADD_MEMBERSHIP, &group, sizeof group);
  return holder;
}

bool vouches(const SessionEntry& session) {
  return session.state == State::Up || session.state == State::AdminDown || session.remote_admin_down;
}

}  // namespace

LagKeeper::LagKeeper(asio::io_context& io, SessionTable& table, const std::string& state_dir)
    : table_{table},
      gate_{state_dir},
      inherited_{gate_.inherited()},
      following_{io, [this] { follow(); }},
      steering_{io, [this] { steer(); }},
      observation_{table, *this} {}

void LagKeeper::configure(std::vector<LagOptions> lags) {
  lags_ = std::move(lags);
  warned_.clear();
  if (!lags_.empty()) gate_.prepare();
  // After a restart, they are there already.
  if (!std::exchange(configured_, true)) {
    for (const auto& [index, session] : table_.sessions()) {
      if (session.claim_of(kLag) != nullptr) members_.try_emplace(index);
    }
  }
  follow();
}

void LagKeeper::follow_soon() {
  if (!lags_.empty()) following_.within(0s);
}

void LagKeeper::stop() {
  stopped_ = true;
  gate_.order({});
}

bool LagKeeper::starts_out(const Link& member, const LagOptions& lag) const {
  return inherited_.contains(member.index) || std::ranges::any_of(members_, [&](const auto& other) {
           const SessionEntry* session = table_.find(other.first);
           return other.second.bond == lag.bond && session != nullptr && session->state == State::Up &&
                  session->key.peer == lag.peer;
         });
}

void LagKeeper::claim_members(const LagOptions& lag, std::map<SessionIndex, Member>& found) {
  const auto warn = [&](const std::string& text) {
    if (warned_.insert(text).second) spdlog::warn("lag {}: {}", printable(lag.bond.text()), printable(text));
  };
  const LinkTable& links = table_.stack().host().links;
  const Link* bond = links.named(lag.bond);
  if (bond == nullptr || bond->kind != LinkKind::Bond)
    return warn("there is no bond called " + std::string{lag.bond.text()});
  std::vector<Link> members;
  for (const Link* member : links.beneath(*bond)) members.push_back(*member);
  for (const Link& member : members) {
    try {
      const SessionKey key{
          .peer = lag.peer, .type = SessionType::Micro, .interface = member.name, .local = lag.local};
      const SessionIndex index = table_.claim(kLag, {key, lag.options});
      const auto known = members_.find(index);
      const bool failed = known != members_.end() && known->second.index != 0 ? known->second.failed
                                                                              : starts_out(member, lag);
      found[index] = {member.index, lag.bond, failed && !vouches(*table_.find(index))};
    } catch (const InputError& error) {
      warn(std::string{member.name.text()} + " runs without BFD: " + error.what());
    }
  }
}

void LagKeeper::follow() {
  if (stopped_) return;
  std::map<SessionIndex, Member> found;
  for (const LagOptions& lag : lags_) claim_members(lag, found);
  for (const auto& [index, member] : std::exchange(members_, found)) {
    if (!found.contains(index)) table_.release(kLag, index);
  }
  inherited_.clear();
  auto before = std::exchange(groups_, {});
  for (const auto& [index, member] : members_) {
    if (auto held = before.extract(member.index)) groups_.insert(std::move(held));
    if (!groups_.contains(member.index)) groups_.emplace(member.index, join_micro_group(member.index));
  }
  steer();
}

void LagKeeper::state_changed(const SessionEntry& session, const StateChange& change) {
  judge(session, change.is_failure());
}

void LagKeeper::judge(const SessionEntry& session, bool failure) {
  if (session.key.type != SessionType::Micro) return;
  const auto found = members_.find(session.index());
  if (found == members_.end()) return;
  bool& failed = found->second.failed;
  if (std::exchange(failed, failure || (failed && !vouches(session))) != failed) steering_.within(0s);
}

void LagKeeper::steer() {
  if (stopped_) return;
  std::set<IfIndex> out;
  for (const auto& [index, member] : members_) {
    if (member.failed) out.insert(member.index);
  }
  const LinkTable& links = table_.stack().host().links;
  MemberGate::Detours detours;
  for (const IfIndex index : out) {
    const Link* member = links.find(index);
    const Link* bond = member == nullptr ? nullptr : links.master_of(*member);
    if (bond == nullptr) continue;
    MemberGate::Detour& detour = detours[index];
    detour.member = member->name;
    if (bond->fails_over && member->standing == Standing::InUse) detour.fails_over = bond->name;
    for (const Link* other : links.beneath(*bond)) {
      const bool serves =
          other->standing == Standing::InUse || (bond->fails_over && other->standing == Standing::Standby);
      if (serves && other->carrier && !out.contains(other->index)) detour.others.push_back(other->name);
    }
    if (!out_.contains(index))
      spdlog::warn("lag {}: {} is out of use", printable(bond->name.text()), printable(member->name.text()));
  }
  gate_.order(std::move(detours));
  for (const IfIndex index : out_) {
    const Link* member = links.find(index);
    if (member != nullptr && !out.contains(index))
      spdlog::info("lag: {} is in use again", printable(member->name.text()));
  }
  if (std::exchange(out_, out) != out) table_.bar_members(std::move(out));
}

}  // namespace bfdx
