#include "control/routing/frr/bfdd_lookup.h"

#include <utility>

#include "control/routing/frr/frr_version.h"

namespace bfdx::bfdd {
namespace {

/// So that one list serves a burst of peers.
constexpr Duration kGatheringTime = 10ms;
constexpr Duration kAskAgain = 10s;
constexpr CommandLimits kPeerListLimits{.timeout = 30s, .max_reply = 64 << 20};

/// The text of each object in a list. Parsing all of them would hold up verdicts.
std::vector<std::string_view> objects_in(std::string_view list) {
  std::vector<std::string_view> objects;
  bool in_string = false;
  for (std::size_t at = 0, depth = 0, start = 0; at < list.size(); ++at) {
    if (in_string && list[at] == '\\') {
      ++at;
    } else if (list[at] == '"') {
      in_string = !in_string;
    } else if (!in_string && list[at] == '{' && depth++ == 0) {
      start = at;
    } else if (!in_string && list[at] == '}' && depth != 0 && --depth == 0) {
      objects.push_back(list.substr(start, at + 1 - start));
    }
  }
  return objects;
}

std::optional<Lid> lid_in(std::string_view row) {
  constexpr std::string_view kKey = R"("id":)";
  const std::size_t key = row.find(kKey);
  if (key == row.npos) return std::nullopt;
  row.remove_prefix(key + kKey.size());
  return reply::number(trim(row.substr(0, row.find_first_of(",}"))));
}

/// From a row of `show bfd peers json`.
Peers::Facts facts_in(std::string_view text, std::string& name) try {
  const Value tree = parse_json(text);
  const reply::Node row{tree};
  const auto name_at = [&](std::string_view key) {
    return row[key].text().size() <= InterfaceName::kLongest ? row[key].text() : "";
  };
  name = row["bfd-name"].text();
  const reply::Node authentication = row["authentication"];
  return {.vrf = InterfaceName{name_at("vrf")},
          .interface = std::string{name_at("interface")},
          .key_chain = authentication["configured"].is_true() || authentication["enabled"].is_true(),
          .seamless = static_cast<bool>(row["bfd-name"])};
} catch (const InputError&) {
  return {};
}

/// From a line of the config such as " peer A bfd-mode sbfd-init bfd-name N ... remote-discr 456". Zero for
/// any other mode, and with SRv6.
std::uint32_t reflector_in(std::string_view config, std::string_view name) {
  for (const std::string_view line : reply::split(config, "\n")) {
    const auto words = reply::split(line);
    const auto value_of = [&](std::string_view key) {
      const auto found = std::ranges::find(words, key);
      return words.end() - found < 2 ? std::string_view{} : found[1];
    };
    if (value_of("bfd-name") != name) continue;
    if (value_of("bfd-mode") != "sbfd-init" || !value_of("srv6-encap-data").empty()) return 0;
    return reply::number(value_of("remote-discr")).value_or(0);
  }
  return 0;
}

}  // namespace

Lookup::Lookup(Loop& loop, std::string path, bool guessed, Peers& peers, Journal& journal)
    : loop_{loop},
      guessed_{guessed},
      peers_{peers},
      journal_{journal},
      bfdd_{loop, std::move(path), kPeerListLimits},
      timer_{loop.timer([this] { ask(); })} {
  peers_.start_asking([this](Lid lid) {
    waiting_.insert(lid);
    timer_->set_no_later_than(std::max(loop_.now() + kGatheringTime, rested_at_));
  });
}

Lookup::~Lookup() { peers_.stop_asking(); }

void Lookup::ask() {
  if (!asked_.empty()) return;
  asked_ = std::exchange(waiting_, {});
  for (const Lid lid : std::exchange(unanswered_, {})) {
    if (peers_.all().contains(lid)) asked_.insert(lid);
  }
  if (asked_.empty()) return;
  asked_at_ = loop_.now();
  bfdd_.request("show bfd peers json", [this](const VtyReply& reply) { answer(reply); });
}

void Lookup::answer(const VtyReply& reply) {
  // It may take half of bfdd's time.
  rested_at_ = loop_.now() + (reply.ok() ? loop_.now() - asked_at_ : Duration{});
  std::set<Lid> lids = std::exchange(asked_, {});
  if (reply.fault == Fault::Timeout) waiting_.merge(lids);
  if (reply.ok()) {
    ask_version();
    std::vector<Seamless> seamless;
    for (const std::string_view row : objects_in(reply.text)) {
      const auto lid = lid_in(row);
      if (!lid || lids.erase(*lid) == 0) continue;
      std::string name;
      const Peers::Facts facts = facts_in(row, name);
      if (facts.seamless) {
        seamless.push_back({*lid, facts, name});
      } else {
        peers_.learn(*lid, facts);
      }
    }
    if (!seamless.empty()) ask_modes(std::move(seamless));
  } else if (!lids.empty()) {
    const std::string text =
        "cannot see whether a peer has a key chain or an S-BFD mode in FRR: " + reply.error;
    guessed_ ? journal_.warn(text + "; set vty_dir in [frr]") : journal_.failed(text);
    unanswered_ = lids;
    timer_->set_no_later_than(loop_.now() + kAskAgain);
  }
  for (const Lid lid : lids) peers_.learn(lid, std::nullopt);
  if (!waiting_.empty()) timer_->set_no_later_than(rested_at_);
}

void Lookup::ask_modes(std::vector<Seamless> peers) {
  bfdd_.request("show running-config", [this, peers = std::move(peers)](const VtyReply& reply) {
    for (Seamless peer : peers) {
      peer.facts.reflector = reflector_in(reply.text, peer.name);
      if (reply.ok()) {
        peers_.learn(peer.lid, peer.facts);
      } else {
        unanswered_.insert(peer.lid);
        timer_->set_no_later_than(loop_.now() + kAskAgain);
      }
    }
  });
}

void Lookup::ask_version() {
  if (std::exchange(versioned_connection_, bfdd_.connections()) == bfdd_.connections()) return;
  bfdd_.request("show version",
                [this](const VtyReply& reply) { journal_.set_version(frr_version(reply.text)); });
}

}  // namespace bfdx::bfdd
