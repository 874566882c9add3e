#pragma once

#include "control/routing/bird/bird_client.h"
#include "control/routing/consumer.h"

namespace bfdx {

/// Keeps a session's `bird_protocols` disabled while its path has failed, or with `bird_strict` has never
/// been Up.
///
/// It signs each `disable` with a reason, which BIRD keeps, and enables only what still bears it. So BIRD
/// itself remembers who disabled a protocol, across lost replies and restarts of bfdx.
class BirdConsumer final : public Consumer {
 public:
  BirdConsumer(const ConsumerContext& context, const BirdOptions& options);

  ConsumerStatus status() const override;
  void stop() override;
  bool stopped() const override { return !busy_; }

  void added(const SessionEntry& session) override { configured(session); }
  void configured(const SessionEntry& session) override;
  void changed(const SessionEntry& session, const VerdictChange& change) override;
  void removed(const SessionEntry& session) override { bind(session.index(), {}); }
  void flush() override { work(); }

 private:
  /// Whether the protocol is disabled under our signature.
  enum class Signed : std::uint8_t {
    Unchecked,
    Inherited,  ///< By an earlier bfdx. It stays so until a session has something to say.
    Maybe,      ///< We have sent a `disable`.
    No,
  };
  struct Protocol {
    std::set<SessionIndex> sessions;
    Signed mark = Signed::Unchecked;
  };

  void bind(SessionIndex index, const std::vector<std::string>& names);
  bool any_path_is(const Protocol& protocol, Health path) const;
  bool must_hold(const Protocol& protocol) const;
  bool should_release(const Protocol& protocol) const;
  void patrol();
  void work();
  void disable(const std::string& name);
  void inspect(const std::string& name);
  void enable(const std::string& name);
  /// Sends one command, and goes on working after it. `done` is called only if BIRD answers.
  void run(const std::string& command, std::function<void(const BirdReply&)> done);

  ConsumerContext context_;
  Journal journal_;
  std::map<std::string, Protocol> protocols_;
  std::unordered_map<SessionIndex, std::vector<std::string>> names_of_;
  std::set<std::string> failures_;  ///< To be disabled first, even if the path has recovered since.
  std::set<std::string> reviews_;
  bool busy_ = false;
  BirdClient client_;
  std::unique_ptr<Timer> patrol_timer_;
};

}  // namespace bfdx
