#pragma once

#include "mibexport/bfd/transaction.h"
#include "mibexport/bgp/peer_editor.h"
#include "mibexport/bgp/tables.h"

namespace bfdx::mib {

/// The part of one SET that goes to routing daemons.
class PeerTransaction {
 public:
  using Failure = Transaction::Failure;

  /// Either may be null.
  PeerTransaction(std::shared_ptr<const BgpTables> tables, std::shared_ptr<const PeerEditor> editor)
      : tables_{std::move(tables)}, editor_{std::move(editor)} {}

  /// The value has the object's type.
  std::optional<SetError> add(int position, const Table& table, const Object& object, OidView index,
                              const Value& value);
  std::optional<Failure> check() const;
  std::optional<Failure> apply();
  /// Also takes back what a failed apply() has done.
  bool undo();

 private:
  struct Change {
    int position = 0;
    PeerSettings settings;
  };

  std::shared_ptr<const BgpTables> tables_;
  std::shared_ptr<const PeerEditor> editor_;
  std::map<const BgpPeer*, Change> changes_;
  std::vector<PeerEditor::Undo> undo_;
};

}  // namespace bfdx::mib
