#include "control/routing/bird/bird_peer_edits.h"

#include <algorithm>

#include "control/model/setting_kinds.h"
#include "control/routing/bird/bird_client.h"
#include "control/routing/io/blocking_loop.h"

namespace bfdx {
namespace {

constexpr std::string_view kStopReason = "stopped through SNMP";

class BirdProtocol {
 public:
  BirdProtocol(const std::string& socket, const std::string& name)
      : name_{bird_quoted(name)}, bird_{waiting_.loop(), socket, {.timeout = 2s}} {
    if (!is_bird_name(name)) throw mib::PeerEditor::Unsupported{"the protocol's name is not a plain word"};
  }

  bool is_held_by_bfd() {
    return std::ranges::any_of(ask("show protocols all " + name_).lines, &BirdLine::is_signature);
  }

  /// Each returns whether that was a change.
  bool start() { return !is_held_by_bfd() && ask("enable " + name_).has(kBirdEnabled); }
  bool stop() {
    // BIRD keeps the first reason, and under ours the protocol would start again when BFD recovers.
    for (int attempt = 0; attempt < 3; ++attempt) {
      if (is_held_by_bfd()) ask("enable " + name_);
      if (ask("disable " + name_ + ' ' + bird_quoted(kStopReason)).has(kBirdDisabled)) return true;
      if (!is_held_by_bfd()) return false;
    }
    throw std::runtime_error{"the protocol keeps being disabled for BFD"};
  }

 private:
  BirdReply ask(const std::string& command) { return waiting_.ask<BirdReply>(bird_, command); }

  std::string name_;
  BlockingLoop waiting_;
  BirdClient bird_;
};

}  // namespace

void check_bird_peer_edit(const std::string& socket, const mib::BgpPeer& peer,
                          const mib::PeerSettings& settings) {
  if (settings != mib::PeerSettings{settings.enabled})
    throw mib::PeerEditor::Unsupported{"BIRD takes timers only from its config file"};
  BirdProtocol{socket, peer.name}.is_held_by_bfd();
}

mib::PeerSettings apply_bird_peer_edit(const std::string& socket, const mib::BgpPeer& peer,
                                       const mib::PeerSettings& settings,
                                       std::vector<mib::PeerEditor::Undo>& undo) {
  const auto turn = [socket, name = peer.name](bool on) {
    BirdProtocol protocol{socket, name};
    return on ? protocol.start() : protocol.stop();
  };
  const bool on = settings.enabled.value_or(peer.enabled);
  undo.emplace_back([turn, on] { turn(!on); });
  if (!turn(on)) undo.pop_back();
  return settings;
}

}  // namespace bfdx
