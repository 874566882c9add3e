#include "dataplane/engine/fabric.h"

namespace bfdx {
namespace {

constexpr std::size_t kCommandRing = 4096;
constexpr std::size_t kCallerRing = 256;
constexpr std::size_t kStrangerRing = 1024;
constexpr std::size_t kLargestHandedOff = 10240;

}  // namespace

Mailbox::Mailbox(const EngineOptions& options)
    : commands{kCommandRing},
      events{options.event_ring},
      callers{kCallerRing},
      strangers{kStrangerRing},
      from_worker(options.workers),
      wheel{options.capacity} {
  wheel.populate(0);
  stall_grace.set(options.stall_grace);
  spacing.set(10us);
}

Fabric::Fabric(const EngineOptions& engine_options)
    : options{engine_options},
      discriminators{options.capacity, secret_for(Purpose::Discriminators)},
      store{options.capacity},
      index{options.capacity, secret_for(Purpose::Index)},
      awaited{secret_for(Purpose::Awaited)} {
  for (std::size_t to = 0; to < options.workers; ++to) {
    Mailbox& mailbox = *mailboxes.emplace_back(std::make_unique<Mailbox>(options));
    for (std::size_t from = 0; from < options.workers; ++from) {
      if (from != to)
        mailbox.from_worker[from] = std::make_unique<FrameRing>(kHandOffBytes, kLargestHandedOff);
    }
  }
}

}  // namespace bfdx
