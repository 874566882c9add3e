#pragma once

#include <map>

#include "control/config/session_request.h"

namespace bfdx {

/// Finds a value by the session that a key names.
template <typename T>
class SessionMap {
 public:
  /// The entry with the same local address. Failing that, no local address on either side matches any.
  const T* find(const SessionKey& key) const {
    SessionKey wanted = identity(key);
    if (const auto exact = entries_.find(wanted); exact != entries_.end()) return &exact->second;
    wanted.local = {};
    const auto first = entries_.lower_bound(wanted);
    if (first == entries_.end() || !(key.local.empty() || first->first.local.empty())) return nullptr;
    wanted.local = first->first.local;
    return first->first == wanted ? &first->second : nullptr;
  }

  void insert(const SessionKey& key, T value) { entries_.insert_or_assign(identity(key), std::move(value)); }
  void erase(const SessionKey& key) { entries_.erase(identity(key)); }
  const T* find_exactly(const SessionKey& key) const {
    const auto found = entries_.find(identity(key));
    return found == entries_.end() ? nullptr : &found->second;
  }

 private:
  /// A multihop packet may come in anywhere, so only addresses tell such sessions apart (RFC 5883 4.1).
  static SessionKey identity(const SessionKey& key) {
    return key.multihop ? SessionKey{.peer = key.peer, .multihop = true, .local = key.local} : key;
  }

  std::map<SessionKey, T> entries_;
};

}  // namespace bfdx
