#include "control/api/edit_report.h"

#include <fmt/format.h>

#include "control/api/explain.h"

namespace bfdx {
namespace {

/// A flag that nobody gives is off.
SessionOptions in_force(const SessionOptions& options, SessionType type) {
  SessionOptions resolved = with_defaults(options, type);
  resolved.demand_poll = options.settings(type).demand_poll;
  for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
    if constexpr (std::same_as<Kind, kind::Flag>)
      resolved.*setting.member = (resolved.*setting.member).value_or(false);
  });
  return resolved;
}

template <typename Kind>
Value shown(const Setting<Kind>& setting, const SessionOptions& options) {
  const auto& value = options.*setting.member;
  return value ? Kind::write(*value, Secrets::Omit) : Value{};
}

Value::List changes_of(const Edit& edit, const SessionEntry& session) {
  const SessionOptions before = in_force(*edit.before, session.key.type);
  const SessionOptions after = in_force(*session.options, session.key.type);
  Value::List changes;
  for_each_setting([&](const auto& setting) {
    if (before.*setting.member == after.*setting.member && (edit.named & setting_bit(setting.key)) == 0)
      return;
    Value& change = changes.emplace_back();
    change.set("key", setting.key);
    change.set("before", shown(setting, before));
    change.set("after", shown(setting, after));
  });
  return changes;
}

std::string names_of(OwnerSet owners) {
  std::vector<std::string_view> names;
  for (std::size_t kind = 0; kind < kOwnerNames.size(); ++kind) {
    if ((owners & bit_of(static_cast<OwnerKind>(kind))) != 0) names.push_back(kOwnerNames[kind]);
  }
  return fmt::format("{}", fmt::join(names, ", "));
}

/// The other owners that ask for the value in force. If none does, it follows from what they all ask.
template <typename Kind>
std::string deciders(const Setting<Kind>& setting, const SessionEntry& session) {
  OwnerSet asking = 0;
  for (const Claim& claim : session.claims) {
    if ((*claim.options).*setting.member == (*session.options).*setting.member)
      asking |= claim.shown_as != 0 ? claim.shown_as : bit_of(claim.owner.kind);
  }
  return names_of(asking != 0 ? asking : session.row->owners & ~bit_of(OwnerKind::Api));
}

/// Of the settings in `among`, those for which the session does not run with what `ours` asks.
Value::List overruled_of(const SessionOptions& ours, SettingSet among, const SessionEntry& session) {
  among &= given_settings(ours);
  Value::List overruled;
  for_each_setting([&](const auto& setting) {
    if ((among & setting_bit(setting.key)) == 0 || ours.*setting.member == (*session.options).*setting.member)
      return;
    Value& item = overruled.emplace_back();
    item.set("key", setting.key);
    item.set("asked", shown(setting, ours));
    item.set("running", shown(setting, *session.options));
    item.set("by", deciders(setting, session));
  });
  return overruled;
}

/// What an operator would not expect of a shared session: that it stays, or ignores some of what was asked.
std::string note_on_sharing(const SessionEntry& session, const Claim* ours) {
  if (ours == nullptr) return "the session goes on for its other owners: " + owners_of(session);
  if (session.claims.size() == 1) return {};
  std::vector<std::string> keys;
  for (const Value& item : overruled_of(*ours->options, ~SettingSet{}, session))
    keys.push_back(*item.get<std::string>("key"));
  std::string note = "the session is shared by " + owners_of(session);
  if (!keys.empty()) note += fmt::format("; another owner decides {}", fmt::join(keys, ", "));
  return note;
}

}  // namespace

SettingSet given_settings(const SessionOptions& options) {
  SettingSet given = 0;
  for_each_setting([&](const auto& setting) {
    if (options.*setting.member) given |= setting_bit(setting.key);
  });
  return given & ~setting_bit("overrides");
}

std::string owners_of(const SessionEntry& session) { return names_of(session.row->owners); }

Value report_edit(const Edit& edit, SessionIndex index, const SessionEntry* session,
                  const Registry& registry) {
  std::string note;
  Value::List changes;
  Value::List overruled;
  if (session != nullptr) {
    const Claim* ours = session->claim_of({OwnerKind::Api});
    note = note_on_sharing(*session, ours);
    if (const Interval floor = registry.slowed_to(*session); floor != 0us) {
      note += fmt::format("{}{}. {}", note.empty() ? "" : "; ", explain_slowed(*session, floor),
                          registry.load_advice());
    }
    if (edit.before) changes = changes_of(edit, *session);
    if (ours != nullptr) overruled = overruled_of(*ours->options, edit.named, *session);
  }
  Value result;
  result.set("index", session != nullptr ? session->index() : index);
  result.set("note", note);
  result.set("changes", Value{std::move(changes)});
  result.set("overruled", Value{std::move(overruled)});
  return result;
}

}  // namespace bfdx
