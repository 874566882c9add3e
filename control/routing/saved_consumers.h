#pragma once

#include "control/routing/feed.h"
#include "control/routing/frr/bfdd_messages.h"

namespace bfdx {

/// bfdd resets BGP when it loses a connection, and sends Down packets of its own. So the connections stay
/// open over a restart, and the new daemon goes on in mid-sentence.
struct SavedBfddLink {
  struct Peer {
    bfdd::Add wanted;
    State told = State::Down;
    bool up_allowed = false;
    State missed = State::Up;  ///< How it left Up while the link was congested, or Up.
    InterfaceName vrf;         ///< Empty if unknown.
    OwnerSet clients = 0;
    std::uint32_t reflector = 0;
  };

  Stream::Saved stream;
  std::string unread;  ///< The start of a message.
  std::uint64_t echoes_asked = 0;
  std::uint64_t echoes_answered = 0;
  std::uint64_t sessions_added = 0;
  std::vector<Peer> peers;
};

/// What the consumers know and could not learn again, for the daemon that takes over.
struct SavedConsumers {
  std::vector<Feed::History> histories;
  std::string bfdd_address;
  std::vector<SavedBfddLink> bfdd_links;
};

}  // namespace bfdx
