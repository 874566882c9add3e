#pragma once

#include <concepts>
#include <variant>

#include "dataplane/protocol/time.h"
#include "mibexport/table/oid.h"

namespace bfdx::mib {

/// What a getter returns. The column's syntax says how it is encoded.
class Value {
 public:
  /// No value: a walk skips the instance.
  Value() = default;
  template <std::integral T>
  Value(T number) : data_{static_cast<std::int64_t>(number)} {}
  template <typename T>
    requires std::is_enum_v<T>
  Value(T label) : data_{static_cast<std::int64_t>(label)} {}
  /// A TruthValue.
  template <std::same_as<bool> T>
    requires std::integral<T>
  Value(T truth) : data_{std::int64_t{truth ? 1 : 2}} {}
  /// In the duration's own unit.
  template <typename Rep, typename Period>
  Value(std::chrono::duration<Rep, Period> duration) : Value{duration.count()} {}
  /// A TimeStamp. The epoch means never.
  Value(Instant at) : data_{at} {}
  Value(std::string octets) : data_{std::move(octets)} {}
  Value(std::string_view octets) : data_{std::string{octets}} {}
  Value(Bytes octets) : data_{std::string{octets.begin(), octets.end()}} {}
  Value(OidList oid) : data_{std::move(oid)} {}
  template <typename T>
  Value(const std::optional<T>& maybe) : Value{maybe ? Value{*maybe} : Value{}} {}

  bool absent() const { return data_.index() == 0; }
  std::int64_t number() const { return std::get<std::int64_t>(data_); }
  bool truth() const { return number() == 1; }
  const std::string& octets() const { return std::get<std::string>(data_); }
  const OidList& oid() const { return std::get<OidList>(data_); }
  Instant instant() const { return std::get<Instant>(data_); }

 private:
  std::variant<std::monostate, std::int64_t, Instant, std::string, OidList> data_;
};

/// The errors of a SET (RFC 3416 4.2.5), by their numbers on the wire.
enum class SetError : std::uint8_t {
  WrongType = 7,
  WrongLength = 8,
  WrongValue = 10,
  NoCreation = 11,
  InconsistentValue = 12,
  ResourceUnavailable = 13,
  CommitFailed = 14,
  UndoFailed = 15,
  NotWritable = 17,
  InconsistentName = 18,
};

}  // namespace bfdx::mib
