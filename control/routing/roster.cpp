#include "control/routing/roster.h"

#include <utility>

#include "control/registry/claims.h"

namespace bfdx {
namespace {

constexpr Duration kLongestFarewell = 1s;
constexpr Duration kFarewellCheck = 2ms;
constexpr int kSessionsCheckedPerTurn = 512;

}  // namespace

Roster::Roster(Loop& loop, Registry& registry, const ConsumerOptions& options, const SavedConsumers& saved)
    : loop_{loop},
      feed_{loop, registry},
      leases_{loop, registry},
      context_{loop, registry, feed_, leases_, options_.patience},
      clients_{context_, options_.subscriber_buffer},
      retirement_timer_{loop.timer([this] { check_retiring(); })},
      check_timer_{loop.timer([this] { warn_if_bird_is_missing(); })} {
  resume(options, saved);
  configure(options);
}

void Roster::resume(const ConsumerOptions& options, const SavedConsumers& saved) {
  feed_.resume(saved.histories);
  for (const auto& [index, session] : context_.registry.sessions()) {
    for (const Claim& claim : session.claims) {
      if (!is_operator(claim.owner.kind) && claim.owner.kind != OwnerKind::Unsolicited)
        leases_.release_after(claim.owner, index, options.patience.restart_time);
    }
  }
  if (saved.bfdd_links.empty()) return;
  options_.patience = options.patience;
  options_.frr = options.frr.value_or(FrrOptions{});
  // A bfdd that the config no longer names is taken over only to be retired.
  std::optional<SocketAddress>& address = options_.frr->bfd_socket;
  if (!address || to_string(*address) != saved.bfdd_address) address = {.path = "/dev/null"};
  bfdd_ = std::make_unique<BfddConsumer>(context_, *options_.frr, saved.bfdd_links);
}

SavedConsumers Roster::save() {
  if (!bfdd_) return {feed_.save()};
  return {feed_.save(), bfdd_->status().address, bfdd_->save()};
}

void Roster::configure(const ConsumerOptions& options) {
  apply(options);
  next_to_check_ = 0;
  warn_if_bird_is_missing();
}

void Roster::apply(const ConsumerOptions& options) {
  const ConsumerOptions before = std::exchange(options_, options);
  const FrrOptions frr_before = before.frr.value_or(FrrOptions{});
  const FrrOptions frr = options.frr.value_or(FrrOptions{});
  feed_.configure(options.damping);

  if (frr.bfd_socket != frr_before.bfd_socket) retire(std::move(bfdd_));
  if (!frr.ldp_profile || frr.vty_dir != frr_before.vty_dir) retire(std::move(ldp_));
  if (options.bird != before.bird) retire(std::move(bird_));
  connect_feed();

  if (bfdd_) bfdd_->configure(frr);
  if (ldp_) ldp_->configure(frr);
  if (!bfdd_ && frr.bfd_socket) bfdd_ = std::make_unique<BfddConsumer>(context_, frr);
  if (!ldp_ && frr.ldp_profile) ldp_ = std::make_unique<LdpConsumer>(context_, frr);
  if (!bird_ && options.bird) bird_ = std::make_unique<BirdConsumer>(context_, *options.bird);
  connect_feed();
}

void Roster::stop(std::function<void()> done) {
  ConsumerOptions none = options_;
  none.frr.reset();
  none.bird.reset();
  apply(none);
  check_timer_->set(kNever);
  stopped_ = std::move(done);
  retirement_timer_->set(loop_.now());
}

std::vector<ConsumerStatus> Roster::status() const {
  std::vector<ConsumerStatus> rows;
  for (const Consumer* consumer : daemons()) rows.push_back(consumer->status());
  for (ConsumerStatus& row : clients_.status()) rows.push_back(std::move(row));
  return rows;
}

void Roster::warn_if_bird_is_missing() {
  if (options_.bird) return;
  const Registry::Sessions& sessions = context_.registry.sessions();
  int checked = 0;
  for (auto next = sessions.lower_bound(next_to_check_); next != sessions.end(); ++next) {
    const auto& [index, session] = *next;
    next_to_check_ = index;
    if (++checked > kSessionsCheckedPerTurn) return check_timer_->set(loop_.now());
    if (!session.options->bird_protocols || session.options->bird_protocols->empty()) continue;
    return Journal{loop_, "bird", ""}.failed(
        "bird_protocols has no effect, because the config has no [bird]");
  }
}

void Roster::retire(std::unique_ptr<Consumer> consumer) {
  if (consumer == nullptr) return;
  consumer->stop();
  retiring_.emplace_back(std::move(consumer), loop_.now() + kLongestFarewell);
  retirement_timer_->set_no_later_than(loop_.now() + kFarewellCheck);
}

void Roster::check_retiring() {
  const Instant now = loop_.now();
  std::erase_if(retiring_, [&](const auto& entry) { return entry.first->stopped() || now >= entry.second; });
  if (!retiring_.empty()) return retirement_timer_->set(now + kFarewellCheck);
  if (stopped_) std::exchange(stopped_, {})();
}

std::vector<Consumer*> Roster::daemons() const {
  std::vector<Consumer*> running{bfdd_.get(), ldp_.get(), bird_.get()};
  std::erase(running, nullptr);
  return running;
}

void Roster::connect_feed() {
  const std::vector<Consumer*> running = daemons();
  std::vector<FeedListener*> listeners{running.begin(), running.end()};
  listeners.push_back(&clients_);  // Last, because JSON takes the longest to write.
  feed_.set_listeners(std::move(listeners));
}

}  // namespace bfdx
