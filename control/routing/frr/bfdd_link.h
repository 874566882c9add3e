#pragma once

#include "control/routing/saved_consumers.h"

namespace bfdx::bfdd {

/// One connection to bfdd's data plane socket: its framing and its heartbeat.
/// It is never closed for being silent, since bfdd resets BGP for the sessions of a lost connection.
class Link {
 public:
  class Listener {
   public:
    virtual ~Listener() = default;
    virtual void add(Link& link, const Add& peer) = 0;
    virtual void remove(Lid lid) = 0;
    virtual Counters counters(Lid lid) = 0;
    virtual void drained(Link& link) = 0;
    // These two may destroy the link.
    /// After each read, and each beat of the heart.
    virtual void progressed(Link& link) = 0;
    virtual void lost(Link& link, const std::string& cause) = 0;
  };

  Link(Loop& loop, const SocketAddress& address, Listener& listener);
  Link(Loop& loop, const SavedBfddLink& saved, Listener& listener);
  /// Without its peers.
  SavedBfddLink save();

  void report(Lid lid, State state, const Remote& remote);
  void flush();
  /// Asks bfdd to confirm that it has read everything so far.
  void synchronise();
  /// bfdd is sweeping counters. It gives up on a reply if it reads anything else first, and then stays one
  /// reply behind, so the heartbeat must wait.
  void keep_quiet();

  bool synchronised() const { return answered_ >= awaited_; }
  /// bfdd has sent the sessions that it had for a new connection.
  bool introduced() const { return answered_ != 0; }
  bool heard_from() const { return heard_from_; }
  bool silent() const;
  /// bfdd is far behind: hold reports back until drained().
  bool congested() const;
  std::size_t sessions_added() const { return sessions_added_; }

 private:
  Link(Loop& loop, Listener& listener);
  Stream::Handlers handlers();
  void received(std::string_view bytes);
  void handle(const Message& message);
  void beat();

  Loop& loop_;
  Listener& listener_;
  std::string input_;
  std::string output_;
  // Echo requests are numbered from 1.
  std::uint64_t asked_ = 0;
  std::uint64_t answered_ = 0;
  std::uint64_t awaited_ = 0;
  Instant last_heard_;
  Duration beat_interval_{};
  std::size_t sessions_added_ = 0;
  bool swept_ = false;  ///< A counter reply has gone out since the last beat.
  bool heard_from_ = false;
  std::unique_ptr<Timer> heart_;
  std::unique_ptr<Stream> stream_;
};

}  // namespace bfdx::bfdd
