#include "control/snmp/engine_identity.h"

#include <fmt/core.h>

#include <random>

namespace bfdx {
namespace {

constexpr int kFormat = 1;
/// net-snmp's enterprise number, then "octets of our choice" (RFC 3411, SnmpEngineID).
constexpr std::string_view kIdPrefix = "80001f8805";
constexpr std::size_t kIdDigits = kIdPrefix.size() + 16;

mib::EngineIdentity new_identity() {
  std::random_device random;
  return {fmt::format("{}{:08x}{:08x}", kIdPrefix, random(), random()), 1};
}

}  // namespace

mib::EngineIdentity next_engine_identity(asio::io_context& io, const std::string& state_dir,
                                         std::string& fault) {
  mib::EngineIdentity identity = new_identity();
  StateFile file{io, state_dir + "/snmp.json", kFormat, [&] {
                   Value table;
                   table.set("engine_id", identity.id);
                   table.set("boots", identity.boots);
                   return table;
                 }};
  file.load([&](const Value& table) {
    const auto* id = table.get<std::string>("engine_id");
    const auto* boots = table.get<std::int64_t>("boots");
    if (id == nullptr || id->size() != kIdDigits || id->find_first_not_of("0123456789abcdef") != id->npos)
      throw InputError{fmt::format("\"engine_id\" is not {} hex digits", kIdDigits)};
    if (boots == nullptr || *boots < 1 || *boots >= INT32_MAX - 1)
      throw InputError{"\"boots\" is out of range"};
    identity = {*id, static_cast<std::uint32_t>(*boots + 1)};
  });
  file.save([&](const std::string& error) {
    if (!error.empty()) identity = new_identity();
  });
  file.finish();
  fault = file.fault();
  return identity;
}

}  // namespace bfdx
