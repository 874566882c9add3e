#pragma once

#include "control/routing/clients/subscription.h"

namespace bfdx {

/// The programs on the control socket that subscribe to verdicts or own sessions.
class Clients final : public FeedListener {
 public:
  /// Lasts as long as one connection. Its sessions then last for `restart_time`.
  class Program {
   public:
    Program(Clients& clients, std::unique_ptr<Stream> stream);
    ~Program();
    Program(const Program&) = delete;
    Program& operator=(const Program&) = delete;

    /// `name` is for `show consumers`. Subscribing again brings a new snapshot.
    void subscribe(std::string_view name);
    /// Throws InputError, as does release().
    SessionIndex claim(const SessionRequest& request);
    void release(SessionIndex index);
    void drained();

   private:
    friend class Clients;

    Clients& clients_;
    Owner owner_;
    std::string name_;
    std::unique_ptr<Stream> stream_;
    Journal journal_;
    std::set<SessionIndex> sessions_;
    std::optional<Subscription> subscription_;
  };

  /// The arguments must outlive this, and this its clients.
  Clients(const ConsumerContext& context, const std::size_t& buffer_limit)
      : context_{context}, buffer_limit_{buffer_limit} {}

  std::vector<ConsumerStatus> status() const;

  void added(const SessionEntry& session) override;
  void changed(const SessionEntry& session, const VerdictChange& change) override;
  void removed(const SessionEntry& session) override;
  void flush() override;

 private:
  ConsumerContext context_;
  const std::size_t& buffer_limit_;
  std::map<Owner, Program*> clients_;
  std::uint32_t last_instance_ = 0;
  std::vector<SubscriptionEvent> events_;
};

}  // namespace bfdx
