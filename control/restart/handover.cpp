#include "control/restart/handover.h"

#include <fmt/core.h>

#include <fstream>
#include <utility>

#include "control/model/session_fields.h"
#include "control/restart/handover_rows.h"
#include "dataplane/engine/fabric.h"
#include "dataplane/protocol/restart_timers.h"

namespace bfdx {
namespace {

constexpr std::uint32_t kMostSlots = 1U << 23U;

/// Instants mean something only within one boot.
std::string boot_id() {
  std::string id;
  std::ifstream{"/proc/sys/kernel/random/boot_id"} >> id;
  return id;
}

template <typename T>
const T& need(const Value& table, std::string_view key) {
  const T* member = table.get<T>(key);
  if (member == nullptr) throw InputError{fmt::format("it lacks \"{}\"", key)};
  return *member;
}

std::vector<std::string_view> need_texts(const Value& table, std::string_view key) {
  std::vector<std::string_view> texts;
  for (const Value& item : need<Value::List>(table, key)) {
    const auto* text = std::get_if<std::string>(&item.data);
    if (text == nullptr) throw InputError{fmt::format("\"{}\" holds more than text", key)};
    texts.emplace_back(*text);
  }
  return texts;
}

/// FNV-1a. A changed digit would otherwise pass for a timer or a discriminator.
std::string checksum_of(std::span<const std::string_view> rows) {
  std::uint64_t sum = 0xcbf29ce484222325;
  for (const std::string_view row : rows) {
    for (const char byte : row) sum = (sum ^ static_cast<std::uint8_t>(byte)) * 0x100000001b3;
  }
  return fmt::format("{:016x}", sum);
}

Value encode(Handover handover) {
  RowContext context;
  Value file;
  file.set("boot_id", boot_id());
  file.set("saved_at_ns", handover.saved_at.time_since_epoch().count());
  Value::List names;
  for (const InterfaceName& port : handover.table.ports) names.push_back({std::string{port.text()}});
  file.set("ports", Value{std::move(names)});
  file.set("rows", Value{write_rows(handover, context)});
  file.set("checksum", checksum_of(need_texts(file, "rows")));
  Value::List options(context.options.size(), Value{Value::Table{}});
  for (std::size_t i = 0; i < options.size(); ++i) {
    write_session_options(*context.options[i], Secrets::Include, options[i]);
    if (context.options[i]->added) options[i].set("added", true);
  }
  file.set("options", Value{std::move(options)});
  return file;
}

void check_slots(const SavedSessions& table) {
  if (!std::has_single_bit(table.capacity) || table.capacity > kMostSlots ||
      table.slot_uses.size() > table.capacity || table.window <= 0s || table.window > kLongestRestartWindow) {
    throw InputError{"its capacity or its window is out of range"};
  }
  const Discriminators discriminators{table.capacity,
                                      Fabric::secret_for(table.secret, Fabric::Purpose::Discriminators)};
  std::vector<bool> taken(table.slot_uses.size());
  SessionIndex last = 0;
  for (const SavedSession& session : table.sessions) {
    const Slot slot = discriminators.slot_of(session.image.protocol.discriminator);
    if (session.index <= std::exchange(last, session.index) || session.claims.empty() ||
        slot >= taken.size() || taken[slot])
      throw InputError{
          fmt::format("session {} has no owner, or no index and slot of its own", session.index)};
    taken[slot] = true;
  }
}

Handover decode(const Value& file, std::span<const PortConfig> ports) {
  const std::vector<std::string_view> rows = need_texts(file, "rows");
  if (checksum_of(rows) != need<std::string>(file, "checksum")) throw InputError{"its checksum is wrong"};
  RowContext context{.format = static_cast<int>(need<std::int64_t>(file, "version"))};
  for (const std::string_view name : need_texts(file, "ports")) context.ports.emplace_back(name);
  for (const Value& options : need<Value::List>(file, "options")) {
    Section section{options, "its options"};
    SessionOptions read = read_session_options(section);
    read.added = section.flag("added").value_or(false);
    context.options.push_back(std::make_shared<const SessionOptions>(std::move(read)));
    section.finish();
  }
  Handover handover = read_rows(rows, context);
  handover.saved_at = Instant{Duration{need<std::int64_t>(file, "saved_at_ns")}};
  handover.table.ports = context.ports;
  check_slots(handover.table);
  std::erase_if(handover.table.sessions, [&](const SavedSession& session) {
    const auto has_it = [&](const PortConfig& port) { return port.matches(session.key.interface.text()); };
    return session.key.naming != Naming::Interface && std::ranges::none_of(ports, has_it);
  });
  return handover;
}

}  // namespace

HandoverFile::HandoverFile(asio::io_context& io, const std::string& state_dir, std::vector<PortConfig> ports)
    : ports_{std::move(ports)}, file_{io, state_dir + "/handover.json", kHandoverFormat, [this] {
                                        return std::exchange(contents_, {});
                                      }} {}

std::optional<Handover> HandoverFile::load() {
  std::optional<Handover> handover;
  file_.load([&](const Value& file) {
    Handover read = decode(file, ports_);
    if (need<std::string>(file, "boot_id") == boot_id()) handover = std::move(read);
  });
  return handover;
}

void HandoverFile::save(Handover handover) {
  contents_ = encode(std::move(handover));
  std::string failure;
  file_.save([&](const std::string& error) { failure = error; });
  file_.finish();
  if (!failure.empty()) throw InputError{failure};
}

}  // namespace bfdx
