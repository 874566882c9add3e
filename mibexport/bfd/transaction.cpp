#include "mibexport/bfd/transaction.h"

#include <utility>

#include "mibexport/table/inet.h"

namespace bfdx::mib {
namespace {

using Assignments = std::span<const Transaction::Assignment>;
using Failure = Transaction::Failure;
using Kind = ManagedRow::Kind;

/// The varbind that answers for a row as a whole: its RowStatus, or else its first.
int blame(Assignments assignments) {
  const auto status = std::ranges::find_if(
      assignments, [](const auto& each) { return each.object->syntax.name == kRowStatus.name; });
  return (status == assignments.end() ? assignments.front() : *status).position;
}

bool is_of_type(std::optional<Family> type, const IpAddress& address, std::uint32_t zone) {
  return !type || static_cast<SubId>(*type) == Inet{address, zone}.type();
}

bool is_supported(std::optional<Family> type) { return type <= Family::V6 || type == Family{kIpv6z}; }

/// With the zone of its addresses as its interface.
SessionForm without_zones(SessionForm form) {
  if (form.peer_zone != 0) form.peer_type = Family::V6;
  if (form.local_zone != 0) form.local_type = Family::V6;
  form.ifindex =
      std::max({form.ifindex, std::exchange(form.peer_zone, 0), std::exchange(form.local_zone, 0)});
  return form;
}

/// Why no session can run with `form`, or nothing.
std::string_view fault_of(const SessionForm& form) {
  if (!is_complete(form)) return "it has no peer address";
  if (!is_of_type(form.peer_type, form.peer, form.peer_zone) ||
      !is_of_type(form.local_type, form.local, form.local_zone))
    return "an address is not of its type";
  for (const std::uint32_t each : {form.ifindex, form.peer_zone, form.local_zone}) {
    if (each != 0 && each != without_zones(form).ifindex) return "its zones and its interface disagree";
  }
  if (!form.local.empty() && form.local.family() != form.peer.family())
    return "its addresses differ in family";
  if (!traits_of(form.type).takes_echo && (form.echo || form.echo_rx != 0us))
    return "multihop sessions have no echo function";
  if (!traits_of(form.type).takes_min_ttl && (!form.gtsm || form.gtsm_ttl != traits_of(form.type).ttl))
    return "single-hop sessions need TTL 255";
  if (form.authenticated != (form.auth_type != AuthType::None))
    return "its authentication flag and type disagree";
  if (form.authenticated && form.auth_type != AuthType::Null &&
      (!form.key_id || form.key.size == 0 || form.key.size > max_key_size(form.auth_type)))
    return "it needs a key id, and a key that fits the authentication type";
  return {};
}

/// Decides what one row becomes, by the state table of RowStatus. Throws Failure.
class RowPlan {
 public:
  RowPlan(Assignments assignments, const std::optional<BfdSession>& session, Switches& switches,
          bool all_shut)
      : assignments_{assignments},
        session_{session},
        managed_{session ? session->all.managed(*session) : nullptr},
        edit_{switches} {
    if (created_here()) {
      edit_.form = managed_->form;
    } else if (session) {
      edit_.form = session->form();
      edit_.form.storage = session->storage();
      // While all are shut, the session does not show whether its own row is.
      if (all_shut && managed_ == nullptr) edit_.form.admin_status = AdminStatus::Enabled;
    }
    before_ = edit_.form;
    for (const auto& each : assignments) apply(each);
  }

  std::optional<ManagedRow> before() const {
    return managed_ == nullptr ? std::nullopt : std::optional{*managed_};
  }

  std::optional<ManagedRow> after() const {
    if (!session_) return created();
    if (edit_.status == RowStatus::CreateAndGo || edit_.status == RowStatus::CreateAndWait)
      refuse("the row exists");
    if (!created_here()) return of_another_owner();
    if (edit_.status == RowStatus::Destroy) return std::nullopt;

    const bool running = session_->inactive == nullptr;
    if (edit_.status == RowStatus::NotInService) {
      if (!is_complete(edit_.form)) refuse("it has no peer address");
      if (session_->row.owners != bit_of(OwnerKind::Snmp)) refuse("other owners are using the session");
      return ManagedRow{Kind::Inactive, edit_.form};
    }
    if (running) refuse_frozen_change();
    return running || edit_.status == RowStatus::Active ? activated()
                                                        : ManagedRow{Kind::Inactive, edit_.form};
  }

 private:
  bool created_here() const { return managed_ != nullptr && managed_->kind != Kind::Shutter; }

  void apply(const Transaction::Assignment& assignment) {
    SessionForm old = edit_.form;
    assignment.object->set(edit_, assignment.value);
    if (edit_.malformed || !is_supported(edit_.form.peer_type) || !is_supported(edit_.form.local_type))
      throw Failure{SetError::InconsistentValue, assignment.position,
                    "an address must be IPv4, IPv6, or link-local IPv6 with a zone"};
    if (edit_.form.peer_type != old.peer_type && edit_.form.peer_type == Family{kIpv6z})
      zoned_type_ = assignment.position;
    old.admin_status = edit_.form.admin_status;
    if (created_here()) old.storage = edit_.form.storage;
    if (!frozen_change_ && old != edit_.form) frozen_change_ = assignment.position;
  }

  [[noreturn]] void refuse(std::string_view cause, SetError error = SetError::InconsistentValue) const {
    throw Failure{error, blame(assignments_), std::string{cause}};
  }

  void refuse_frozen_change() const {
    if (!frozen_change_) return;
    // RFC 2579 names this error for the StorageType of a permanent row.
    const bool permanent = before_.storage == Storage::Permanent && edit_.form.storage != before_.storage;
    throw Failure{permanent ? SetError::WrongValue : SetError::InconsistentValue, *frozen_change_,
                  "the row is active"};
  }

  ManagedRow activated() const {
    if (zoned_type_ && edit_.form.peer_zone == 0)
      throw Failure{SetError::InconsistentValue, *zoned_type_, "an ipv6z address needs a zone"};
    if (const auto fault = fault_of(edit_.form); !fault.empty()) refuse(fault);
    return {Kind::Active, without_zones(edit_.form)};
  }

  std::optional<ManagedRow> created() const {
    if (!edit_.status) refuse("there is no such row", SetError::InconsistentName);
    switch (*edit_.status) {
      case RowStatus::CreateAndGo: return activated();
      case RowStatus::CreateAndWait: return ManagedRow{Kind::Inactive, edit_.form};
      case RowStatus::Destroy: return std::nullopt;
      default: refuse("there is no such row");
    }
  }

  std::optional<ManagedRow> of_another_owner() const {
    const bool only_owner = session_->row.owners == bit_of(OwnerKind::Snmp);
    if (edit_.status == RowStatus::Destroy && only_owner) return std::nullopt;
    if (edit_.status.value_or(RowStatus::Active) != RowStatus::Active) refuse("SNMP did not create the row");
    refuse_frozen_change();
    if (edit_.form.admin_status == before_.admin_status) return before();
    if (edit_.form.admin_status != AdminStatus::Enabled) return ManagedRow{Kind::Shutter, edit_.form};
    if (managed_ == nullptr) refuse("SNMP did not shut the session");
    return std::nullopt;
  }

  Assignments assignments_;
  const std::optional<BfdSession>& session_;
  const ManagedRow* managed_;
  Edit edit_;
  SessionForm before_;
  std::optional<int> zoned_type_;     ///< The varbind that makes the peer ipv6z.
  std::optional<int> frozen_change_;  ///< The first varbind that an active row cannot take.
};

}  // namespace

std::optional<SetError> Transaction::add(int position, const Table& table, const Object& object,
                                         OidView index, Value value) {
  const Syntax& syntax = object.syntax;
  const bool sized = syntax.type == Type::OctetString;
  const std::int64_t measure = sized ? std::ssize(value.octets()) : value.number();
  if (measure < syntax.min || measure > syntax.max)
    return sized ? SetError::WrongLength : SetError::WrongValue;
  Switches scratch;
  Edit trial{scratch};
  if (!object.set(trial, value)) return SetError::WrongValue;
  if (index.size() != 1 || (index[0] == 0) != table.holds_scalars()) return SetError::NoCreation;
  assignments_[index[0]].push_back({position, &object, std::move(value)});
  return std::nullopt;
}

std::optional<Failure> Transaction::plan(const Listing& listing, Instant now) try {
  std::size_t inactive_rows = rows_.inactive().size();
  for (const auto& [index, assignments] : assignments_) {
    if (index == 0) {
      Edit edit{new_switches_};
      for (const Assignment& each : assignments) each.object->set(edit, each.value);
      continue;
    }
    const auto session = rows_.find(listing, index);
    const RowPlan row{assignments, session, new_switches_,
                      old_switches_.admin_status != AdminStatus::Enabled};
    auto after = row.after();
    if (!after && !row.before()) continue;
    if (after) after->changed = now;
    if (after && after->kind == Kind::Inactive && !rows_.inactive().contains(index) &&
        ++inactive_rows > kMaxInactiveRows)
      return Failure{SetError::ResourceUnavailable, blame(assignments), "too many rows are not active"};
    changes_.rows[index] = after;
    reverse_.rows[index] = row.before();
  }
  const bool shut = new_switches_.admin_status != AdminStatus::Enabled;
  if (shut != (old_switches_.admin_status != AdminStatus::Enabled)) {
    changes_.shut_all = shut;
    reverse_.shut_all = !shut;
  }
  return std::nullopt;
} catch (const Failure& failure) {
  return failure;
}

Failure Transaction::failure_of(const Refusal& refusal) const {
  const auto row = assignments_.find(refusal.index);
  return {refusal.error, blame((row == assignments_.end() ? assignments_.begin() : row)->second),
          refusal.cause};
}

std::optional<Failure> Transaction::check() {
  if (changes_.empty()) return std::nullopt;
  if (editor_ == nullptr) return failure_of({SetError::NotWritable, 0, "sessions are read-only"});
  const auto refusal = editor_->check(changes_);
  return refusal ? std::optional{failure_of(*refusal)} : std::nullopt;
}

std::optional<Failure> Transaction::apply() {
  if (!changes_.empty()) {
    if (const auto refusal = editor_->apply(changes_))
      return failure_of({SetError::CommitFailed, refusal->index, refusal->cause});
  }
  rows_.apply(changes_);
  switches_ = new_switches_;
  applied_ = true;
  return std::nullopt;
}

bool Transaction::undo() {
  if (!std::exchange(applied_, false)) return true;
  if (!reverse_.empty() && editor_->apply(reverse_)) return false;
  rows_.apply(reverse_);
  switches_ = old_switches_;
  return true;
}

}  // namespace bfdx::mib
