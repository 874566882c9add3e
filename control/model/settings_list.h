#pragma once

#include "control/model/setting_kinds.h"
#include "control/model/setting_names.h"

/// Every setting of a session or a profile: its key, its help, and its kind. The config, the API, bfdxctl's
/// flags and their completion, stored state and --check all follow from this. A worker gets those that have a
/// member of the same name in SessionSettings.
// clang-format off
#define BFDX_SESSION_SETTINGS(SETTING)                                                                \
  SETTING(tx, "Desired Min TX, such as 500us", kind::Timer)                                           \
  SETTING(rx, "Required Min RX", kind::Timer)                                                         \
  SETTING(echo_tx, "Send echoes this often; 0s for none", kind::TimerOrOff)                           \
  SETTING(echo_rx, "Loop the peer's echoes this often; 0s for none", kind::TimerOrOff)                \
  SETTING(demand_poll, "How often Demand mode checks the path", kind::Timer)                          \
  SETTING(multiplier, "Detect Mult", kind::Byte<1, 255>)                                              \
  SETTING(min_ttl, "The lowest TTL accepted, for multihop", kind::Byte<1, 255>)                       \
  SETTING(dscp, "The DSCP of our packets", kind::Byte<0, 63>)                                         \
  SETTING(passive, "Wait for the peer to speak first", kind::Flag)                                    \
  SETTING(demand, "Ask the peer to stop its periodic packets", kind::Flag)                            \
  SETTING(shutdown, "Hold the session AdminDown", kind::Flag)                                         \
  SETTING(control_plane_independent, "Set the C bit", kind::Flag)                                     \
  SETTING(damping, "Delay the Up that routing daemons see after flaps", kind::Flag)                   \
  SETTING(peer_mac, "Send to this MAC, without ARP or ND", kind::Mac)                                 \
  SETTING(echo_source, "The source address of our echoes", kind::Address)                             \
  SETTING(auth, "none, simple, md5, meticulous-md5, sha1, meticulous-sha1 or null", kind::Auth)       \
  SETTING(remote_discr, "The reflector's discriminator, for sbfd", kind::Discriminator)               \
  SETTING(pdu_size, "Pad the UDP payload to this, to check the path's MTU", kind::PayloadSize)        \
  SETTING(accept_zero_checksum, "Accept IPv6 packets that have no UDP checksum", kind::Flag)          \
  SETTING(overrides, "Settings whose values win over other owners'", kind::SettingNames)              \
  SETTING(description, "Free text", kind::Description)                                                \
  SETTING(bird_protocols, "BIRD protocols to disable while the session has failed", kind::BirdNames)  \
  SETTING(bird_strict, "Keep those disabled until the session is first Up", kind::Flag)
// clang-format on
