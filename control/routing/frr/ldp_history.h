#pragma once

#include <map>
#include <memory>

#include "control/routing/frr/frr_ldp.h"

namespace bfdx {

struct LdpPoll {
  LdpTimers timers;
  LdpDiscovery discovery;
  std::vector<mib::LdpSession> sessions;
  std::vector<LdpBinding> bindings;
  std::optional<mib::TransportKind> transport_kind;
};

/// Keeps what ldpd does not: the indexes of rows, and when they changed.
class LdpHistory {
 public:
  /// Returns what has happened. The first poll is no news.
  std::vector<mib::Notification> advance(const LdpPoll& poll, Instant now);
  /// Null while LDP is not running.
  std::shared_ptr<const mib::LdpTables> tables() const {
    return last_ && !last_->lsr.empty() ? last_ : nullptr;
  }

 private:
  /// A key has one number for as long as every poll asks for it.
  template <typename Key>
  class Numbering {
   public:
    /// Nothing if this poll has asked for the key already.
    std::optional<mib::SubId> number(const Key& key) {
      if (current_.contains(key)) return std::nullopt;
      const auto old = previous_.find(key);
      return current_[key] = old == previous_.end() ? ++highest_ : old->second;
    }
    void end_poll() {
      previous_.swap(current_);
      current_.clear();
    }

   private:
    std::map<Key, mib::SubId> previous_;
    std::map<Key, mib::SubId> current_;
    mib::SubId highest_ = 0;
  };

  void add_hellos(const LdpDiscovery& discovery, mib::LdpTables& tables);
  void add_bindings(const std::vector<LdpBinding>& bindings, mib::LdpTables& tables);

  Numbering<std::tuple<IpAddress, std::string, IpAddress>> hellos_;
  Numbering<std::pair<IpAddress, IpAddress>> addresses_;
  Numbering<reply::Prefix> fecs_;
  std::shared_ptr<const mib::LdpTables> last_;
};

}  // namespace bfdx
