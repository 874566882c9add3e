#include "control/routing/frr/bfdd_consumer.h"

#include <algorithm>

#include "control/base/text.h"

namespace bfdx {
namespace {

/// 750 ms after it starts without a data plane, bfdd sends Down packets of its own, which the peers of our
/// sessions would obey.
constexpr Duration kReconnectDelay = 100ms;
/// For bfdd's clients to register again with a bfdd that has restarted.
constexpr Duration kReplayTime = 15s;
constexpr Duration kRetryRefused = 2s;
/// bfdd's buffer holds 58 session messages, or a few less among echo replies.
constexpr std::size_t kBurst = 50;
constexpr std::size_t kMostLinks = 900;

}  // namespace

BfddConsumer::BfddConsumer(const ConsumerContext& context, const FrrOptions& options,
                           std::span<const SavedBfddLink> links)
    : context_{context},
      address_{*options.bfd_socket},
      journal_{context.loop, "frr-bfdd", to_string(address_)},
      peers_{context, journal_},
      reconnect_timer_{context.loop.timer([this] { open_link(); })},
      retry_timer_{context.loop.timer([this] { retry_refused(); })} {
  configure(options);
  for (const SavedBfddLink& saved : links) {
    bfdd::Link& link = links_.emplace_back(context.loop, saved, static_cast<Listener&>(*this));
    for (const SavedBfddLink::Peer& peer : saved.peers) peers_.resume(link, peer);
  }
  // While nobody was reading, bfdd may have dropped updates, or kept sessions for the next connection.
  if (!links.empty() && audit_) audit_->schedule();
  if (!links.empty() && bgpd_) bgpd_->meet();
  open_link();
  retry_refused();
}

std::vector<SavedBfddLink> BfddConsumer::save() {
  std::vector<SavedBfddLink> saved;
  for (bfdd::Link& link : links_) {
    SavedBfddLink one = link.save();
    if (one.stream.descriptor < 0) continue;
    one.peers = peers_.save_all_on(link);
    saved.push_back(std::move(one));
  }
  return saved;
}

void BfddConsumer::configure(const FrrOptions& options) {
  peers_.configure(options);
  if (options.vty_dir == vty_dir_) return;
  vty_dir_ = options.vty_dir;
  leave_vty();
  peers_.allow_every_up();
  if (options.vty_dir.empty()) {
    // FRR keeps all its sockets in one folder.
    const std::size_t slash = address_.path.rfind('/');
    if (slash != std::string::npos)
      lookup_.emplace(context_.loop, address_.path.substr(0, slash) + "/bfdd.vty", true, peers_, journal_);
    if (!lookup_)
      journal_.warn("without vty_dir, a key chain or an S-BFD mode that a peer has in FRR is not seen");
    return;
  }
  audit_.emplace(context_, options.vty_path("bfdd"), peers_, journal_);
  lookup_.emplace(context_.loop, options.vty_path("bfdd"), false, peers_, journal_);
  census_.emplace(context_.loop, options, peers_);
  bgpd_.emplace(context_, options.vty_path("bgpd"), peers_);
}

void BfddConsumer::leave_vty() {
  audit_.reset();
  lookup_.reset();
  census_.reset();
  bgpd_.reset();
}

ConsumerStatus BfddConsumer::status() const {
  ConsumerStatus status = journal_.status();
  status.connections = std::ranges::count_if(links_, &bfdd::Link::heard_from);
  status.lingering = context_.leases.lingering(OwnerKind::Bgp);
  peers_.describe(status);
  return status;
}

void BfddConsumer::stop() {
  stopping_ = true;
  leave_vty();
  reconnect_timer_->set(kNever);
  retry_timer_->set(kNever);
  for (bfdd::Link& link : links_) {
    peers_.disable_all_on(link);
    peers_.remove_all_on(link, context_.patience.linger);
    link.flush();
    link.synchronise();
  }
  context_.leases.shorten_all(OwnerKind::Bgp, context_.patience.linger);
}

bool BfddConsumer::stopped() const { return std::ranges::all_of(links_, &bfdd::Link::synchronised); }

void BfddConsumer::changed(const SessionEntry& session, const VerdictChange& change) {
  peers_.report(session, change.verdict);
}

void BfddConsumer::peer_changed(const SessionEntry& session) {
  peers_.report(session, context_.feed.verdict(session.index()));
}

void BfddConsumer::removed(const SessionEntry& session) { peers_.session_removed(session.index()); }

void BfddConsumer::flush() {
  for (bfdd::Link& link : links_) link.flush();
}

void BfddConsumer::add(bfdd::Link& link, const bfdd::Add& peer) {
  if (stopping_) return link.report(peer.lid, State::AdminDown, {});
  ++messages_since_opening_;
  peers_.add(link, peer);
  if (bgpd_) bgpd_->meet();
  if (census_) census_->schedule();
}

void BfddConsumer::remove(bfdd::Lid lid) {
  ++messages_since_opening_;
  if (bgpd_) return bgpd_->withdraw(lid);
  peers_.remove(lid, context_.patience.linger);
}

bfdd::Counters BfddConsumer::counters(bfdd::Lid lid) {
  for (bfdd::Link& link : links_) link.keep_quiet();
  return peers_.counters(lid);
}

void BfddConsumer::drained(bfdd::Link& link) {
  peers_.catch_up(link);
  link.flush();
}

void BfddConsumer::progressed(bfdd::Link& link) {
  if (stopping_) return;
  if (&link == &links_.front()) {
    if (link.silent()) {
      if (journal_.status().contact != Contact::NotAnswering) journal_.failed("bfdd does not answer");
      journal_.set_contact(Contact::NotAnswering);
    } else if (link.heard_from()) {
      if (journal_.status().contact == Contact::Connecting)
        context_.leases.shorten_all(OwnerKind::Bgp, kReplayTime);
      journal_.set_contact(Contact::Connected);
    }
  } else if (link.introduced() && link.sessions_added() == 0) {
    close_link(link);
  }
  if (messages_since_opening_ >= kBurst && links_.back().introduced()) {
    open_link();
    if (audit_) audit_->schedule();
  }
}

void BfddConsumer::lost(bfdd::Link& link, const std::string& cause) {
  // If it is bfdx that hangs up, bfdd must not take that for a failure of every path.
  peers_.disable_all_on(link);
  link.flush();
  close_link(link);
  if (stopping_) return;
  journal_.failed(printable(to_string(address_)) + ": " + cause);
  if (links_.empty()) journal_.set_contact(Contact::Connecting);
  reconnect_timer_->set_no_later_than(context_.loop.now() + kReconnectDelay);
}

void BfddConsumer::open_link() {
  messages_since_opening_ = 0;
  if (links_.size() == kMostLinks)
    return journal_.failed("bfdd has more sessions than 900 connections carry");
  links_.emplace_back(context_.loop, address_, static_cast<Listener&>(*this));
}

void BfddConsumer::close_link(const bfdd::Link& link) {
  peers_.remove_all_on(link, context_.patience.restart_time);
  links_.remove_if([&](const bfdd::Link& each) { return &each == &link; });
}

void BfddConsumer::retry_refused() {
  peers_.retry_refused();
  flush();
  retry_timer_->set(context_.loop.now() + kRetryRefused);
}

}  // namespace bfdx
