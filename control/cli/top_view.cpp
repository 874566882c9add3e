#include <fmt/chrono.h>

#include <algorithm>
#include <utility>

#include "control/base/text.h"
#include "control/cli/table.h"
#include "control/cli/views.h"

namespace bfdx::cli {
namespace {

const Value& member(const Value& object, std::string_view key) {
  static const Value none;
  const Value* value = object.find(key);
  return value == nullptr ? none : *value;
}

const Value::Table& members_of(const Value& object) {
  static const Value::Table none;
  const auto* table = std::get_if<Value::Table>(&object.data);
  return table == nullptr ? none : *table;
}

/// An object of a reply, now and a while ago.
struct Change {
  Change of(std::string_view key) const { return {member(now, key), member(before, key), seconds}; }

  std::vector<Change> items() const {
    static const Value none;
    const Value::List& earlier = items_of(&before);
    std::vector<Change> changes;
    for (const Value& item : items_of(&now))
      changes.push_back({item, changes.size() < earlier.size() ? earlier[changes.size()] : none, seconds});
    return changes;
  }

  double per_second(std::string_view key) const {
    return static_cast<double>(number_at(now, key) - number_at(before, key)) / seconds;
  }

  std::string rate(std::string_view key) const {
    const double value = per_second(key);
    if (value >= 1e7) return fmt::format("{:.1f}M", value / 1e6);
    if (value >= 1e4) return fmt::format("{:.1f}k", value / 1e3);
    return fmt::format("{:.{}f}", value, value > 0 && value < 10 ? 1 : 0);
  }

  /// Of a field in microseconds.
  std::string share(std::string_view key) const { return fmt::format("{:.1f}%", per_second(key) / 1e4); }

  const Value& now;
  const Value& before;
  double seconds;
};

std::string totals(const Value& summary) {
  const Value& sessions = member(summary, "sessions");
  std::string downs;
  for (const auto& [cause, count] : members_of(member(summary, "downs"))) {
    if (cell_of(count) != "0")
      downs += fmt::format("{}{} {}", downs.empty() ? "" : ", ", cell_of(count), cause);
  }
  std::string warning;
  if (const std::int64_t count = number_at(summary, "unprotected_peerings"); count != 0)
    warning = fmt::format("Unprotected: {} peering(s) run without BFD; show consumers says why\n", count);
  return fmt::format("Sessions: {} up, {} init, {} down, {} admin-down\nDowns: {}\n{}",
                     cell_at(sessions, "up"), cell_at(sessions, "init"), cell_at(sessions, "down"),
                     cell_at(sessions, "admin-down"), downs.empty() ? "none" : printable(downs), warning);
}

std::string heading(const Value& daemon) {
  std::string text = printable(fmt::format("bfdxd {}, process {}, up for {}", cell_at(daemon, "version"),
                                           cell_at(daemon, "pid"), time_at(daemon, "uptime_us")));
  for (const Value& fault : items_of(daemon.find("faults"))) text += "\nFault: " + printable(cell_of(fault));
  return text + '\n';
}

std::string workers_table(const Change& workers) {
  Table table{{">WORKER", ">CPU", ">SESSIONS", ">SLOWED", ">BUSY", ">STALLED", ">STALLS/s", ">LONGEST",
               ">GRACE USES", ">LATE/s"}};
  for (const Change& worker : workers.items()) {
    table.add({cell_at(worker.now, "id"), cell_at(worker.now, "cpu"), cell_at(worker.now, "sessions"),
               cell_at(worker.now, "slowed_sessions"), worker.share("busy_us"), worker.share("stall_us"),
               worker.rate("stalls"), time_at(worker.now, "longest_stall_us"),
               cell_at(worker.now, "grace_uses"), worker.rate("late_timers")});
  }
  return table.text();
}

std::string ports_table(const Change& ports) {
  Table table{{"PORT", "CARRIER", ">RX/s", ">TX/s", ">QUEUE DROPS/s", "DROPS/s"}};
  for (const Change& port : ports.items()) {
    const Change drops = port.of("drops");
    Value rising;
    for (const auto& [reason, count] : members_of(drops.now)) {
      if (drops.per_second(reason) > 0) rising.set(reason, drops.rate(reason));
    }
    table.add({cell_at(port.now, "name"), cell_at(port.now, "carrier"), port.rate("rx_packets"),
               port.rate("tx_packets"), port.rate("queue_drops"), cell_of(rising)});
  }
  return table.text();
}

std::string gaps_table(const Value& summary) {
  Table table{
      {"NEAREST TO A FLAP", ">INDEX", "PORT", ">GAP", ">DETECT", ">DOWNS", ">LOST", ">RTT", "DESCRIPTION"}};
  for (const Value& session : items_of(summary.find("widest_gaps"))) {
    const std::int64_t percent = gap_percent(session);
    if (percent < 0) continue;  // It has just left Up.
    table.add({cell_at(session, "peer"), cell_at(session, "index"), cell_at(session, "port"),
               fmt::format("{}%", percent), time_at(session, "detect_time_us"),
               cell_at(session, "down_count"), cell_at(session, "ctrl_lost"),
               time_at(member(session, "echo_rtt_us"), "mean"), cell_at(session, "description")});
  }
  return table.text();
}

std::string downs_table(const Value& summary) {
  Table table{{"LATEST DOWNS", ">INDEX", "PEER", "WHY"}};
  for (const Value& down : items_of(summary.find("latest_downs"))) {
    table.add({fmt::format("{:%b %d %T}", fmt::localtime(number_at(down, "time_us") / 1'000'000)),
               cell_at(down, "index"), cell_at(down, "peer"), cell_at(down, "explanation")});
  }
  return table.text();
}

std::size_t lines_in(std::string_view text) { return std::ranges::count(text, '\n'); }

/// Gives the tables a line each in turn, so that a long one cannot push the others off the screen.
std::string fit(std::string text, const std::vector<std::string>& tables, std::size_t rows) {
  constexpr std::size_t kLeastLines = 2;  // The heading and one row.
  std::size_t left = rows - std::min(rows, lines_in(text));
  std::vector<std::size_t> shown(tables.size());
  for (std::size_t i = 0; i < tables.size(); ++i) {
    if (lines_in(tables[i]) < kLeastLines || left <= kLeastLines) continue;
    shown[i] = kLeastLines;
    left -= 1 + kLeastLines;
  }
  for (std::size_t before = SIZE_MAX; std::exchange(before, left) != left;) {
    for (std::size_t i = 0; i < tables.size() && left != 0; ++i) {
      if (shown[i] == 0 || shown[i] == lines_in(tables[i])) continue;
      ++shown[i];
      --left;
    }
  }
  for (std::size_t i = 0; i < tables.size(); ++i) {
    std::size_t end = 0;
    for (std::size_t line = 0; line < shown[i]; ++line) end = tables[i].find('\n', end) + 1;
    if (end != 0) text += '\n' + tables[i].substr(0, end);
  }
  return text;
}

}  // namespace

std::string view_summary(const Value& summary) {
  return fit(totals(summary), {gaps_table(summary), downs_table(summary)}, SIZE_MAX);
}

std::string view_top(const Value& now, const Value& before, std::size_t rows) {
  const std::int64_t micros =
      number_at(member(now, "daemon"), "uptime_us") - number_at(member(before, "daemon"), "uptime_us");
  const Change change{now, before, static_cast<double>(std::max<std::int64_t>(micros, 1)) / 1e6};
  const Value& summary = member(now, "summary");
  return fit(heading(member(now, "daemon")) + totals(summary),
             {workers_table(change.of("workers")), ports_table(change.of("ports")), gaps_table(summary),
              downs_table(summary)},
             rows);
}

}  // namespace bfdx::cli
