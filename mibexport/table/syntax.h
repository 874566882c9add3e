#pragma once

#include <algorithm>
#include <cstdint>
#include <string_view>

namespace bfdx::mib {

/// How a value travels. Unsigned is both Unsigned32 and Gauge32.
enum class Type : std::uint8_t {
  Integer,
  Unsigned,
  Counter32,
  Counter64,
  TimeStamp,
  OctetString,
  Ipv4,
  ObjectId
};

/// An object's SYNTAX clause. It checks SETs, and is written into the MIB files.
struct Syntax {
  Type type = Type::Integer;
  std::string_view name;
  std::string_view from = "SNMPv2-SMI";  ///< The module that defines `name`, if any does.
  std::int64_t min = 0;                  ///< Of the value, or for octets of the size.
  std::int64_t max = 0;
  bool narrowed = false;    ///< The range is less than that of `name`.
  std::string_view labels;  ///< An enumeration's, from `min` upwards, with a space between two.
  std::string_view hint;
  std::string_view units;

  constexpr Syntax within(std::int64_t low, std::int64_t high) const {
    Syntax syntax = *this;
    syntax.min = low;
    syntax.max = high;
    syntax.narrowed = true;
    return syntax;
  }
  constexpr Syntax in(std::string_view unit) const {
    Syntax syntax = *this;
    syntax.units = unit;
    return syntax;
  }
  constexpr Syntax convention(std::string_view its_name, std::string_view module,
                              std::string_view display_hint = {}) const {
    Syntax syntax = *this;
    syntax.name = its_name;
    syntax.from = module;
    syntax.hint = display_hint;
    syntax.narrowed = false;
    return syntax;
  }
};

constexpr Syntax enumeration(std::int64_t first, std::string_view labels) {
  return {.name = "INTEGER",
          .from = {},
          .min = first,
          .max = first + std::ranges::count(labels, ' '),
          .labels = labels};
}

inline constexpr Syntax kInteger{.name = "Integer32", .min = INT32_MIN, .max = INT32_MAX};
inline constexpr Syntax kUnsigned{.type = Type::Unsigned, .name = "Unsigned32", .max = UINT32_MAX};
inline constexpr Syntax kGauge{.type = Type::Unsigned, .name = "Gauge32", .max = UINT32_MAX};
inline constexpr Syntax kCounter32{.type = Type::Counter32, .name = "Counter32"};
inline constexpr Syntax kCounter64{.type = Type::Counter64, .name = "Counter64"};
inline constexpr Syntax kTimeTicks{.type = Type::TimeStamp, .name = "TimeTicks"};
inline constexpr Syntax kIpv4{.type = Type::Ipv4, .name = "IpAddress"};
inline constexpr Syntax kOctets{.type = Type::OctetString, .name = "OCTET STRING", .from = {}, .max = 65535};
inline constexpr Syntax kObjectId{.type = Type::ObjectId, .name = "OBJECT IDENTIFIER", .from = {}};

inline constexpr Syntax kIndex = kUnsigned.within(1, UINT32_MAX);
inline constexpr Syntax kMicroseconds = kUnsigned.in("microseconds");
inline constexpr Syntax kTimeStamp = kTimeTicks.convention("TimeStamp", "SNMPv2-TC");
inline constexpr Syntax kTruth = enumeration(1, "true false").convention("TruthValue", "SNMPv2-TC");
inline constexpr Syntax kText =
    kOctets.within(0, 255).convention("SnmpAdminString", "SNMP-FRAMEWORK-MIB", "255t");
inline constexpr Syntax kInterface =
    kInteger.within(0, INT32_MAX).convention("InterfaceIndexOrZero", "IF-MIB", "d");
inline constexpr Syntax kInetType =
    enumeration(0, "unknown ipv4 ipv6 ipv4z ipv6z").convention("InetAddressType", "INET-ADDRESS-MIB");
inline constexpr Syntax kInetAddress = kOctets.within(0, 255).convention("InetAddress", "INET-ADDRESS-MIB");
inline constexpr Syntax kInetPort =
    kUnsigned.within(0, 65535).convention("InetPortNumber", "INET-ADDRESS-MIB", "d");

enum class RowStatus : std::uint8_t {
  Active = 1,
  NotInService,
  NotReady,
  CreateAndGo,
  CreateAndWait,
  Destroy
};
inline constexpr Syntax kRowStatus =
    enumeration(1, "active notInService notReady createAndGo createAndWait destroy")
        .convention("RowStatus", "SNMPv2-TC");

enum class Storage : std::uint8_t { Other = 1, Volatile, NonVolatile, Permanent, ReadOnly };
inline constexpr Syntax kStorage =
    enumeration(1, "other volatile nonVolatile permanent readOnly").convention("StorageType", "SNMPv2-TC");

}  // namespace bfdx::mib
