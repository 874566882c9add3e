#include "control/routing/journal.h"

#include <spdlog/spdlog.h>

#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr Duration kLogPeriod = 10min;
constexpr std::size_t kErrorsPerPeriod = 32;

std::string_view name_of(Contact contact) {
  constexpr auto kNames = std::to_array<std::string_view>({"connecting", "connected", "not-answering"});
  return kNames[static_cast<std::size_t>(contact)];
}

void add_note(Value& row, const std::string& key, const Note& note, Instant now) {
  const bool present = !note.text.empty();
  row.set(key, present ? Value{note.text} : Value{});
  row.set(key + "_age_us", present ? Value{std::int64_t{(now - note.at) / 1us}} : Value{});
}

}  // namespace

Value describe(const ConsumerStatus& status, Instant now) {
  Value row;
  row.set("name", status.name);
  row.set("address", status.address);
  row.set("connection", name_of(status.contact));
  row.set("connections", status.connections);
  row.set("sessions", status.sessions);
  row.set("refused", status.refused);
  row.set("lingering", status.lingering);
  add_note(row, "last_action", status.last_action, now);
  add_note(row, "last_error", status.last_error, now);
  row.set("version", status.version.empty() ? Value{} : Value{status.version});
  Value::List unreadable;
  for (const std::string& field : status.unreadable) unreadable.push_back({field});
  row.set("unreadable", Value{std::move(unreadable)});
  return row;
}

Journal::Journal(const Loop& loop, std::string name, std::string address)
    : loop_{loop}, status_{.name = std::move(name), .address = std::move(address)} {}

void Journal::acted(std::string text) {
  spdlog::info("{}: {}", status_.name, text);
  status_.last_action = {std::move(text), loop_.now()};
}

void Journal::failed(std::string text) {
  warn(text);
  status_.last_error = {std::move(text), loop_.now()};
}

void Journal::warn(const std::string& text) {
  const Instant now = loop_.now();
  if (now - logged_since_ >= kLogPeriod) {
    logged_.clear();
    logged_since_ = now;
  }
  if (logged_.size() < kErrorsPerPeriod && logged_.insert(text).second)
    spdlog::warn("{}: {}", status_.name, text);
}

void Journal::set_contact(Contact contact) {
  if (contact == status_.contact) return;
  status_.contact = contact;
  if (contact != Contact::Connected) return;
  logged_.clear();
  if (!status_.address.empty()) spdlog::info("{}: connected to {}", status_.name, printable(status_.address));
}

}  // namespace bfdx
