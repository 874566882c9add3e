#include "control/routing/frr/bfdd_vrfs.h"

#include <utility>

namespace bfdx::bfdd {
namespace {

/// So that one list serves a burst of peers.
constexpr Duration kGatheringTime = 10ms;
constexpr CommandLimits kPeerListLimits{.timeout = 30s, .max_reply = 64 << 20};

/// From the reply to `show bfd peers json`.
std::unordered_map<std::int64_t, InterfaceName> vrfs_in(const VtyReply& reply) try {
  std::unordered_map<std::int64_t, InterfaceName> vrfs;
  const Value list = parse_json(reply.text);
  const auto* rows = std::get_if<Value::List>(&list.data);
  if (rows == nullptr) return vrfs;
  for (const Value& row : *rows) {
    const auto* lid = row.get<std::int64_t>("id");
    const auto* vrf = row.get<std::string>("vrf");
    if (lid != nullptr && vrf != nullptr && vrf->size() <= InterfaceName::kLongest)
      vrfs[*lid] = InterfaceName{*vrf};
  }
  return vrfs;
} catch (const InputError&) {
  return {};
}

}  // namespace

VrfLookup::VrfLookup(Loop& loop, std::string path, Peers& peers)
    : peers_{peers}, bfdd_{loop, std::move(path), kPeerListLimits}, timer_{loop.timer([this] { ask(); })} {
  peers_.on_unknown_vrf = [this, &loop](Lid lid) {
    waiting_.push_back(lid);
    timer_->set_no_later_than(loop.now() + kGatheringTime);
  };
}

VrfLookup::~VrfLookup() { peers_.stop_asking_for_vrfs(); }

void VrfLookup::ask() {
  if (!asked_.empty() || waiting_.empty()) return;
  asked_ = std::exchange(waiting_, {});
  bfdd_.request("show bfd peers json", [this](const VtyReply& reply) { answer(reply); });
}

void VrfLookup::answer(const VtyReply& reply) {
  auto vrfs = vrfs_in(reply);
  for (const Lid lid : std::exchange(asked_, {})) peers_.found_vrf(lid, vrfs[lid]);
  ask();
}

}  // namespace bfdx::bfdd
