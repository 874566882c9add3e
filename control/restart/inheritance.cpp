#include "control/restart/inheritance.h"

#include <spdlog/spdlog.h>

#include "control/registry/session_table.h"

namespace bfdx {
namespace {

// Later releases look for these names.
constexpr const char* kTap = "tap:";
constexpr const char* kBfdd = "bfdd:";
constexpr const char* kClient = "client";

}  // namespace

Succession::Descriptors Inheritance::descriptors_for(const Handover& handover, Taps&& taps, int client) {
  Succession::Descriptors descriptors;
  for (auto& [port, tap] : taps) descriptors[kTap + port] = std::move(tap);
  const std::vector<SavedBfddLink>& links = handover.consumers.bfdd_links;
  for (std::size_t i = 0; i < links.size(); ++i)
    descriptors[kBfdd + std::to_string(i)] = FileDescriptor::copy_of(links[i].stream.descriptor);
  if (client >= 0) descriptors[kClient] = FileDescriptor::copy_of(client);
  if (!std::ranges::all_of(descriptors, [](const auto& entry) { return static_cast<bool>(entry.second); }))
    throw InputError{"too many files are open; raise the limit"};
  return descriptors;
}

Inheritance::Inheritance(const Succession& succession, HandoverFile& file, const DaemonOptions& options)
    : taps_{succession.copy(kTap)},
      bfdd_links_{succession.copy(kBfdd)},
      client_{std::move(succession.copy(kClient)[""])} {
  std::optional<Handover> found = file.load();
  if (!found) return;
  if (!succession.follows_restart()) {
    const bool in_time = std::chrono::steady_clock::now() < found->saved_at + found->table.window;
    if (!in_time || SessionTable::slots_for(options.max_sessions) > found->table.capacity) return;
    spdlog::warn("the last bfdxd ended in the middle of a restart, and this one goes on with its sessions");
  }
  handover_ = std::move(*found);
  resumed_ = true;
  last_resort_ = succession.follows_restart() && !succession.can_go_back();
  std::vector<SavedBfddLink>& links = handover_.consumers.bfdd_links;
  for (std::size_t i = 0; i < links.size(); ++i)
    links[i].stream.descriptor = bfdd_links_[std::to_string(i)].get();
  std::erase_if(links, [](const SavedBfddLink& link) { return link.stream.descriptor < 0; });
}

}  // namespace bfdx
