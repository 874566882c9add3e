#include "control/snmp/engine_identity.h"

#include <fmt/core.h>

#include <asio/io_context.hpp>
#include <random>

#include "control/registry/state_file.h"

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

mib::EngineIdentity EngineIdentities::next(const mib::AgentOptions& options) {
  const bool own_agent = options.agentx.empty();
  if (!own_agent && !last_id_.empty()) return {last_id_};
  std::optional<mib::EngineIdentity> identity = own_agent ? count_in_file() : std::nullopt;
  if (!identity) {
    makeshift_ = makeshift_ ? mib::EngineIdentity{makeshift_->id, makeshift_->boots + 1} : new_identity();
    identity = makeshift_;
  }
  last_id_ = identity->id;
  return *identity;
}

std::string EngineIdentities::fault() const {
  const auto fault = fault_.get();
  return fault ? *fault : "";
}

std::optional<mib::EngineIdentity> EngineIdentities::count_in_file() {
  asio::io_context io;  // Never run: the file is written before this returns.
  mib::EngineIdentity identity = new_identity();
  StateFile file{io, path_, kFormat, [&] {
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
  bool saved = false;
  file.save([&](const std::string& error) { saved = error.empty(); });
  file.finish();
  fault_.set(std::make_shared<std::string>(file.fault()));
  return saved ? std::optional{identity} : std::nullopt;
}

}  // namespace bfdx
