#include "mibexport/bgp/peer_transaction.h"

namespace bfdx::mib {

std::optional<SetError> PeerTransaction::add(int position, const Table& table, const Object& object,
                                             OidView index, const Value& value) {
  if (editor_ == nullptr) return SetError::NotWritable;
  Switches unused;
  Edit edit{unused};
  if (value.number() < object.syntax.min || value.number() > object.syntax.max || !object.set(edit, value))
    return SetError::WrongValue;
  if (tables_ == nullptr) return SetError::NoCreation;
  const bool typed = table.heading.index.size() > 1;
  const std::span<const BgpPeer> rows = typed ? std::span{tables_->peers} : tables_->ipv4_peers;
  const auto peer = std::ranges::find_if(rows, [&](const BgpPeer& each) {
    return same(index, typed ? each.remote().index() : Oid{}.add_fixed(each.address.bytes()));
  });
  if (peer == rows.end()) return SetError::NoCreation;
  Change& change = changes_.try_emplace(&*peer, Change{position}).first->second;
  edit.peer = change.settings;
  object.set(edit, value);
  change.settings = edit.peer;
  return std::nullopt;
}

std::optional<PeerTransaction::Failure> PeerTransaction::check() const {
  for (const auto& [peer, change] : changes_) {
    try {
      editor_->check(*peer, change.settings);
    } catch (const PeerEditor::Unsupported& error) {
      return Failure{SetError::NotWritable, change.position, error.what()};
    } catch (const PeerEditor::Inconsistent& error) {
      return Failure{SetError::InconsistentValue, change.position, error.what()};
    } catch (const std::runtime_error& error) {
      return Failure{SetError::ResourceUnavailable, change.position, error.what()};
    }
  }
  return std::nullopt;
}

std::optional<PeerTransaction::Failure> PeerTransaction::apply() {
  for (const auto& [peer, change] : changes_) {
    try {
      editor_->apply(*peer, change.settings, undo_);
    } catch (const std::runtime_error& error) {
      return Failure{SetError::CommitFailed, change.position, error.what()};
    }
  }
  return std::nullopt;
}

bool PeerTransaction::undo() {
  bool whole = true;
  for (; !undo_.empty(); undo_.pop_back()) {
    try {
      undo_.back()();
    } catch (const std::runtime_error&) {
      whole = false;
    }
  }
  return whole;
}

}  // namespace bfdx::mib
