#include <fmt/chrono.h>

#include <algorithm>

#include "control/base/text.h"
#include "control/cli/table.h"
#include "control/cli/views.h"
#include "dataplane/protocol/address.h"
#include "dataplane/protocol/packet.h"

namespace bfdx::cli {
namespace {

std::string_view diag_at(const Value& object) {
  return name_of(static_cast<Diag>(number_at(object, "diag")));
}

std::string clock_time(const Value& object) {
  const std::int64_t micros = number_at(object, "time_us");
  return fmt::format("{:%F %T}.{:06}", fmt::localtime(micros / 1'000'000), micros % 1'000'000);
}

std::string link_of(const Value& session) {
  const std::string interface = cell_at(session, "interface");
  std::string link = cell_at(session, "port");
  if (interface != "-" && interface != link) {
    link = link == "-" ? interface : interface + " via " + link;
  } else if (number_at(session, "vlan") != 0) {
    link += " vlan " + cell_at(session, "vlan");
  }
  if (const std::string vrf = cell_at(session, "vrf"); vrf != "-" && vrf != "default") link += " vrf " + vrf;
  const std::string type = cell_at(session, "type");
  return type == "single-hop" || type == "-" ? link : link + ' ' + type;
}

/// What a control packet says.
std::string announcement(const Value& packet) {
  return fmt::format("{}, diagnostic {}, tx {}, rx {}, echo_rx {}, multiplier {}", cell_at(packet, "state"),
                     diag_at(packet), time_at(packet, "tx_us"), time_at(packet, "rx_us"),
                     time_at(packet, "echo_rx_us"), cell_at(packet, "multiplier"));
}

std::string view_history(const Value* history) {
  if (items_of(history).empty()) return {};
  Table table{{"HISTORY", "", "STATE", "FLAGS", ">TX", ">RX", ">ECHO RX", ">MULT", "DIAGNOSTIC"}};
  for (const Value& packet : items_of(history)) {
    table.add({clock_time(packet), cell_at(packet, "direction"), cell_at(packet, "state"),
               cell_at(packet, "flags"), time_at(packet, "tx_us"), time_at(packet, "rx_us"),
               time_at(packet, "echo_rx_us"), cell_at(packet, "multiplier"), std::string{diag_at(packet)}});
  }
  return '\n' + table.text();
}

std::string gap_cell(const Value& session) {
  const std::int64_t percent = gap_percent(session);
  return percent < 0 ? "-" : fmt::format("{}%", percent);
}

bool sorts_before(const Value& a, const Value& b) {
  const auto* a_number = std::get_if<std::int64_t>(&a.data);
  const auto* b_number = std::get_if<std::int64_t>(&b.data);
  if (a_number != nullptr && b_number != nullptr) return *a_number < *b_number;
  const auto key = [](const Value& value) {
    return std::pair{IpAddress::parse(cell_of(value)), cell_of(value)};
  };
  return key(a) < key(b);
}

}  // namespace

std::int64_t gap_percent(const Value& session) {
  const std::int64_t detection = number_at(session, "detect_time_us");
  const auto* demand = session.get<bool>("demand_active");  // The peer is then meant to be silent.
  if (detection == 0 || cell_at(session, "state") != "up" || (demand != nullptr && *demand)) return -1;
  return 100 * number_at(session, "longest_gap_us") / detection;
}

void sort_sessions(Value& sessions, std::string_view field) {
  const bool descending = field.starts_with('-');
  if (descending) field.remove_prefix(1);
  auto* list = std::get_if<Value::List>(&sessions.data);
  if (list == nullptr || list->empty()) return;
  if (field != "gap" && list->front().find(field) == nullptr) {
    throw InputError{
        fmt::format("cannot sort by \"{}\"; use gap, or a field of --json show sessions", field)};
  }
  std::ranges::stable_sort(*list, [&](const Value& first, const Value& second) {
    const Value& a = descending ? second : first;
    const Value& b = descending ? first : second;
    return field == "gap" ? gap_percent(a) < gap_percent(b) : sorts_before(*a.find(field), *b.find(field));
  });
}

std::string view_sessions(const Value& sessions) {
  Table table{{">INDEX", "PEER", "LOCAL", "PORT", "STATE", ">FOR", ">TX", ">ECHO", ">DETECT", ">GAP",
               ">DOWNS", "NOTE"}};
  for (const Value& session : items_of(&sessions)) {
    const bool echoing = number_at(session, "echo_interval_us") != 0;
    const std::string note = cell_at(session, cell_at(session, "problem") != "-" ? "problem" : "description");
    table.add({cell_at(session, "index"), cell_at(session, "peer"), cell_at(session, "local"),
               link_of(session), cell_at(session, "state"), time_at(session, "state_age_us"),
               time_at(session, "tx_interval_us"), time_at(session, "echo_interval_us"),
               time_at(session, echoing ? "echo_detect_time_us" : "detect_time_us"), gap_cell(session),
               cell_at(session, "down_count"), note == "-" ? "" : note});
  }
  return table.text();
}

std::string view_session(const Value& session) {
  const auto at = [&](std::string_view key) { return cell_at(session, key); };
  const Value remote = session.find("remote") != nullptr ? *session.find("remote") : Value{};
  Table table{{"", ""}};
  table.add({"Session",
             fmt::format("{} to {} from {} on {}", at("index"), at("peer"), at("local"), link_of(session))});
  if (at("description") != "-") table.add({"Description", at("description")});
  table.add({"State", fmt::format("{} for {}, diagnostic {}", at("state"), time_at(session, "state_age_us"),
                                  diag_at(session))});
  if (at("problem") != "-") table.add({at("state") == "up" ? "Problem" : "Not up", at("problem")});
  table.add({"Owners", at("owners")});
  table.add({"Settings", at("settings")});
  table.add({"Peer", at("remote_discr") == "0" ? "not heard" : announcement(remote)});
  table.add(
      {"Timers", fmt::format("tx {}, detect {}, echo {}, echo detect {}", time_at(session, "tx_interval_us"),
                             time_at(session, "detect_time_us"), time_at(session, "echo_interval_us"),
                             time_at(session, "echo_detect_time_us"))});
  if (gap_percent(session) >= 0) {
    table.add({"Longest gap", fmt::format("{}, {} of the detection time", time_at(session, "longest_gap_us"),
                                          gap_cell(session))});
  }
  table.add({"Wire", fmt::format("discriminator {}, peer's {}, source port {}, next hop {}, worker {}",
                                 at("local_discr"), at("remote_discr"), at("source_port"), at("next_hop_mac"),
                                 at("worker"))});
  if (!items_of(session.find("labels")).empty() || items_of(session.find("tags")).size() > 1)
    table.add({"Shims", fmt::format("tags {}; labels {}", at("tags"), at("labels"))});
  table.add(
      {"Control", fmt::format("{} in, {} out, {} dropped{}", at("ctrl_in"), at("ctrl_out"), at("ctrl_drop"),
                              at("ctrl_drop") == "0" ? "" : ", the last as " + at("last_drop"))});
  table.add({"Echo", fmt::format("{} in, {} out, {} looped, {} dropped", at("echo_in"), at("echo_out"),
                                 at("echo_looped"), at("echo_drop"))});
  if (at("auth").starts_with("meticulous") || at("auth") == "null")
    table.add({"Lost", at("ctrl_lost") + " of the peer's packets"});
  if (const Value* time = session.find("echo_rtt_us"); time != nullptr && time->find("min") != nullptr)
    table.add({"Round trip", fmt::format("min {}us, mean {}us, max {}us", cell_at(*time, "min"),
                                         cell_at(*time, "mean"), cell_at(*time, "max"))});
  table.add({"Changes", fmt::format("{} up, {} down", at("up_count"), at("down_count"))});
  for (const Value& down : items_of(session.find("downs"))) {
    table.add({"Down", fmt::format("{}: {}", clock_time(down), cell_at(down, "explanation"))});
  }
  return table.text() + view_history(session.find("history"));
}

std::string view_strangers(const Value& strangers) {
  Table table{
      {"SOURCE", "DESTINATION", "INTERFACE", ">VLAN", "VRF", ">PORT", ">TTL", "REASON", ">PACKETS", ">AGO"}};
  for (const Value& stranger : items_of(&strangers)) {
    const auto at = [&](std::string_view key) { return cell_at(stranger, key); };
    table.add({at("source"), at("destination"), at("interface"), at("vlan") == "0" ? "-" : at("vlan"),
               at("vrf"), at("udp_port"), at("ttl"), at("reason"), at("packets"),
               time_at(stranger, "age_us")});
  }
  return table.text();
}

std::string view_change(const Value& change) {
  std::string line =
      fmt::format("{}  session {} to {} on {}: {}", clock_time(change), cell_at(change, "index"),
                  cell_at(change, "peer"), link_of(change), cell_at(change, "state"));
  if (const Value* down = change.find("down")) line += " (" + cell_at(*down, "explanation") + ')';
  return printable(line) + '\n';
}

}  // namespace bfdx::cli
