#pragma once

#include <map>
#include <set>

#include "control/model/session_key.h"

namespace bfdx {

/// In a tree that is ordered by identity: the entry with the same local address. Failing that, no local
/// address on either side matches any.
auto find_session(const auto& tree, const SessionKey& key, auto key_of) {
  SessionKey wanted = identity_of(key);
  if (const auto exact = tree.find(wanted); exact != tree.end()) return exact;
  wanted.local = {};
  const auto first = tree.lower_bound(wanted);
  if (first == tree.end()) return first;
  SessionKey found = identity_of(key_of(*first));
  if (!key.local.empty() && !found.local.empty()) return tree.end();
  found.local = {};
  return found == wanted ? first : tree.end();
}

/// Finds a value by the session that a key names.
template <typename T>
class SessionMap {
 public:
  const T* find(const SessionKey& key) const {
    return value_at(find_session(entries_, key, [](const auto& entry) { return entry.first; }));
  }
  const T* find_exactly(const SessionKey& key) const { return value_at(entries_.find(identity_of(key))); }
  void insert(const SessionKey& key, T value) {
    entries_.insert_or_assign(identity_of(key), std::move(value));
  }
  void erase(const SessionKey& key) { entries_.erase(identity_of(key)); }

 private:
  const T* value_at(auto place) const { return place == entries_.end() ? nullptr : &place->second; }

  std::map<SessionKey, T> entries_;
};

/// The same in half the memory, for objects that hold their own `key`. It must not change while they are
/// listed.
template <typename T>
class SessionSet {
 public:
  const T* find(const SessionKey& key) const {
    return object_at(find_session(entries_, key, [](const T* entry) { return entry->key; }));
  }
  const T* find_exactly(const SessionKey& key) const { return object_at(entries_.find(identity_of(key))); }
  /// Those with one peer, and so those under one prefix, are next to each other.
  const T* first_from(const IpAddress& peer) const { return object_at(entries_.lower_bound(peer)); }
  const T* first_after(const SessionKey& key) const {
    return object_at(entries_.upper_bound(identity_of(key)));
  }
  /// It replaces one with the same key.
  void insert(const T& object) {
    if (const auto [twin, added] = entries_.insert(&object); !added)
      entries_.insert(entries_.erase(twin), &object);
  }
  void erase(const T& object) { entries_.erase(&object); }

 private:
  struct ByIdentity {
    using is_transparent = void;  // NOLINT(readability-identifier-naming)
    static SessionKey of(const T* object) { return identity_of(object->key); }
    static const SessionKey& of(const SessionKey& identity) { return identity; }
    static const IpAddress& peer_of(const T* object) { return object->key.peer; }
    static const IpAddress& peer_of(const SessionKey& identity) { return identity.peer; }

    bool operator()(const auto& a, const auto& b) const {
      // The peer comes first and mostly decides, which spares making the identities.
      const auto by_peer = peer_of(a) <=> peer_of(b);
      return by_peer != 0 ? by_peer < 0 : of(a) < of(b);
    }
    bool operator()(const T* object, const IpAddress& peer) const { return object->key.peer < peer; }
  };

  const T* object_at(auto place) const { return place == entries_.end() ? nullptr : *place; }

  std::set<const T*, ByIdentity> entries_;
};

}  // namespace bfdx
