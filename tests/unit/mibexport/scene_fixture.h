#pragma once

#include <gtest/gtest.h>

#include "mibexport/agent/modules.h"
#include "mibexport/bfd/session_rows.h"
#include "mibexport/table/walker.h"

namespace bfdx::mib {

/// A directory that a test fills, with no engine behind it.
class SceneTest : public testing::Test {
 protected:
  void add(SessionIndex index, std::string_view peer, SessionRow row = {}) {
    row.live = {&record_, &received_, &sent_};
    row.index = index;
    row.discriminator = ~index;
    row.peer = *IpAddress::parse(peer);
    if (row.owners == 0) row.owners = bit_of(OwnerKind::Config);
    directory_.insert(*(rows_[index] = std::make_unique<SessionRow>(row)));
    publish();
  }
  void remove(SessionIndex index) {
    directory_.erase(std::move(rows_.extract(index).mapped()));
    publish();
  }
  Scene scene() { return {options_, switches_, sessions_, {}, nullptr, nullptr, nullptr, directory_}; }

  AgentOptions options_;
  Switches switches_;
  SessionRows sessions_{{}};
  std::map<SessionIndex, std::unique_ptr<const SessionRow>> rows_;

 private:
  void publish() {
    const auto before = scene().listing.generation;
    for (directory_.publish(1); scene().listing.generation == before; directory_.publish(1))
      rcu::wait_for_deferred();
  }

  rcu::ThreadRegistration registration_;
  SessionRecord record_;
  ReceiveRecord received_;
  Counter sent_;
  Directory directory_;
};

}  // namespace bfdx::mib
