#pragma once

#include "dataplane/status/session_row.h"

namespace bfdx {

/// A number of `show sessions`, for work on all sessions that cannot afford the whole object.
struct SessionNumber {
  std::string_view field;
  std::uint64_t (*read)(const SessionView& live);
};

inline constexpr std::array kSessionCounters{
    SessionNumber{"up_count", [](const SessionView& live) { return std::uint64_t{live.status().up_count}; }},
    SessionNumber{"down_count",
                  [](const SessionView& live) { return std::uint64_t{live.status().down_count}; }},
    SessionNumber{"ctrl_in", [](const SessionView& live) { return live.control_in(); }},
    SessionNumber{"ctrl_out", [](const SessionView& live) { return live.control_out(); }},
    SessionNumber{"ctrl_drop",
                  [](const SessionView& live) { return live.record->control_drops.count.get(); }},
    SessionNumber{"ctrl_lost", [](const SessionView& live) { return live.quality->lost.get(); }},
    SessionNumber{"echo_in", [](const SessionView& live) { return live.record->echo_in.get(); }},
    SessionNumber{"echo_out", [](const SessionView& live) { return live.record->echo_out.get(); }},
    SessionNumber{"echo_looped", [](const SessionView& live) { return live.record->echo_looped.get(); }},
    SessionNumber{"echo_drop", [](const SessionView& live) { return live.record->echo_drops.count.get(); }},
};

}  // namespace bfdx
