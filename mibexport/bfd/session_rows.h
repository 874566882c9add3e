#pragma once

#include "mibexport/agent/scene.h"
#include "mibexport/table/table.h"

namespace bfdx::mib {

/// A row of the session tables: a running session, or a row that a manager has not made active.
struct BfdSession {
  const SessionRow& row;  ///< For an inactive row, a blank one that is AdminDown.
  const ManagedRow* inactive = nullptr;
  const SessionRows& all;

  SessionStatus status() const { return row.live.status(); }
  const SessionRecord& record() const { return *row.live.record; }
  /// A running session's has the values in use, and no key.
  SessionForm form() const;
  Storage storage() const;
  RowStatus row_status() const;
};

/// Whether a form has every value that has no default.
bool is_complete(const SessionForm& form);
/// bfdSessApplicationId: the first of a session's owners, from 1.
SubId application_of(const SessionRow& row);

/// The directory's rows and SNMP's own, in the orders of all three BFD modules.
class SessionRows {
 public:
  explicit SessionRows(ManagedRows restored) : managed_{std::move(restored)} {}

  static std::optional<BfdSession> by_index(const Scene& scene, Seek& seek);
  // These leave out inactive rows.
  static const SessionRow* running(const Scene& scene, Seek& seek);
  static const SessionRow* by_discriminator(const Scene& scene, Seek& seek);
  static const SessionRow* by_both_addresses(const Scene& scene, Seek& seek);
  static const SessionRow* by_peer_address(const Scene& scene, Seek& seek);
  static const SessionRow* by_application(const Scene& scene, Seek& seek);

  std::optional<BfdSession> find(const Listing& listing, SessionIndex index) const;
  /// Null if SNMP has no part in the session.
  const ManagedRow* managed(const BfdSession& session) const;
  SessionIndex next_index(const Listing& listing) const;

  void apply(const Changes& changes);
  /// Of the rows that managers have left inactive for long (RFC 2579, RowStatus).
  Changes removal_of_stale(Instant now) const;
  const ManagedRows& inactive() const { return inactive_; }

 private:
  /// An order that the directory does not keep. It is made when first asked for after a change.
  struct Order {
    std::optional<std::uint64_t> generation;
    Listing::Rows rows;
  };

  ManagedRows managed_;
  ManagedRows inactive_;
  Order by_peer_;
  Order by_application_;
};

}  // namespace bfdx::mib
