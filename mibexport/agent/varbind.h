#pragma once

#include <memory>

#include "mibexport/agent/net_snmp.h"
#include "mibexport/table/syntax.h"
#include "mibexport/table/value.h"

/// Between net-snmp's varbinds and our names and values.
namespace bfdx::mib {

inline Oid name_of(const netsnmp_variable_list& varbind) {
  Oid name;
  for (const oid id : std::span{varbind.name, std::min(varbind.name_length, Oid::kMaxLength)}) {
    name.add(static_cast<SubId>(id));
  }
  return name;
}

inline void set_name(netsnmp_variable_list& varbind, OidView name) {
  std::array<oid, Oid::kMaxLength> ids;
  std::ranges::copy(name, ids.begin());
  snmp_set_var_objid(&varbind, ids.data(), name.size());
}

constexpr u_char tag_of(Type type) {
  switch (type) {
    case Type::Integer: return ASN_INTEGER;
    case Type::Unsigned: return ASN_UNSIGNED;
    case Type::Counter32: return ASN_COUNTER;
    case Type::Counter64: return ASN_COUNTER64;
    case Type::TimeStamp: return ASN_TIMETICKS;
    case Type::OctetString: return ASN_OCTET_STR;
    case Type::Ipv4: return ASN_IPADDRESS;
    case Type::ObjectId: break;
  }
  return ASN_OBJECT_ID;
}

using Ticks = std::chrono::duration<std::int64_t, std::centi>;

/// `epoch` is when the sysUpTime of the agent that answers was zero. What came before it reads as zero.
inline void set_value(netsnmp_variable_list& varbind, Type type, const Value& value, Instant epoch) {
  const auto store = [&](const void* data, std::size_t size) {
    snmp_set_var_typed_value(&varbind, tag_of(type), data, size);
  };
  const auto store_number = [&](long number) { store(&number, sizeof number); };
  switch (type) {
    case Type::Integer: return store_number(std::clamp<long>(value.number(), INT32_MIN, INT32_MAX));
    case Type::Unsigned: return store_number(std::clamp<long>(value.number(), 0, UINT32_MAX));
    case Type::Counter32: return store_number(value.number() & UINT32_MAX);
    case Type::TimeStamp:
      return store_number(std::chrono::ceil<Ticks>(std::max(value.instant(), epoch) - epoch).count() &
                          UINT32_MAX);
    case Type::Counter64: {
      const auto number = static_cast<std::uint64_t>(value.number());
      const counter64 halves{number >> 32, number & UINT32_MAX};
      return store(&halves, sizeof halves);
    }
    case Type::OctetString:
    case Type::Ipv4: return store(value.octets().data(), value.octets().size());
    case Type::ObjectId: {
      const std::vector<oid> ids{value.oid().begin(), value.oid().end()};
      return store(ids.data(), ids.size() * sizeof(oid));
    }
  }
}

struct FreeVarbinds {
  void operator()(netsnmp_variable_list* first) const { snmp_free_varbind(first); }
};
using Varbinds = std::unique_ptr<netsnmp_variable_list, FreeVarbinds>;

inline void append_varbind(Varbinds& list, OidView name, Type type, const Value& value, Instant epoch) {
  netsnmp_variable_list* first = list.release();
  auto* varbind = snmp_varlist_add_variable(&first, nullptr, 0, ASN_NULL, nullptr, 0);
  list.reset(first);
  if (varbind == nullptr) throw std::bad_alloc{};
  set_name(*varbind, name);
  set_value(*varbind, type, value, epoch);
}

/// For the types that can be set.
inline Value value_of(const netsnmp_variable_list& varbind) {
  if (varbind.type == ASN_OCTET_STR) return Bytes{varbind.val.string, varbind.val_len};
  // Through AgentX the upper half of the long cannot be trusted.
  if (varbind.type == ASN_INTEGER) return static_cast<std::int32_t>(*varbind.val.integer);
  return static_cast<std::uint32_t>(*varbind.val.integer);
}

}  // namespace bfdx::mib
