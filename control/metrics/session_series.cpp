#include "control/metrics/session_series.h"

#include <utility>

#include "control/base/text.h"
#include "control/metrics/exposition.h"

namespace bfdx::metrics {
namespace {

constexpr std::size_t kSessionsPerPiece = 256;

using Reading = std::optional<double>;
using Row = const SessionRow&;

struct Column {
  Metric metric;
  Reading (*read)(Row);
};

Reading count(std::uint64_t number) { return static_cast<double>(number); }
Reading seconds(std::chrono::duration<double> time) { return time == 0s ? Reading{} : time.count(); }

constexpr std::size_t kInfoColumn = 0;
constexpr auto kColumns = std::to_array<Column>({
    {{"bfdx_session_info", "The session's path and description."}, [](Row) { return count(1); }},
    {{"bfdx_session_state", "As on the wire: 0 AdminDown, 1 Down, 2 Init, 3 Up."},
     [](Row row) { return count(static_cast<unsigned>(row.live.status().state)); }},
    {{"bfdx_session_downs_total", "Times that the session left Up."},
     [](Row row) { return count(row.live.status().down_count); }},
    {{"bfdx_session_detection_time_seconds", "The detection time of control packets."},
     [](Row row) { return seconds(row.live.status().detection_time); }},
    {{"bfdx_session_longest_gap_ratio", "The longest gap between control packets over the detection time."},
     [](Row row) { return gap_ratio(row, row.live.status()); }},
    {{"bfdx_session_control_received_packets_total", "Control packets accepted."},
     [](Row row) { return count(row.live.control_in()); }},
    {{"bfdx_session_control_sent_packets_total", "Control packets sent."},
     [](Row row) { return count(row.live.control_out()); }},
    {{"bfdx_session_control_drops_total", "Control packets dropped."},
     [](Row row) { return count(row.live.record->control_drops.count.get()); }},
    {{"bfdx_session_echo_received_packets_total", "Our echoes that came back."},
     [](Row row) { return count(row.live.record->echo_in.get()); }},
    {{"bfdx_session_echo_sent_packets_total", "Echoes sent."},
     [](Row row) { return count(row.live.record->echo_out.get()); }},
    {{"bfdx_session_control_lost_packets_total",
      "The peer's control packets that never came, by their sequence numbers."},
     [](Row row) {
       return numbers_each_packet(row.auth_type) ? count(row.live.quality->lost.get()) : Reading{};
     }},
    {{"bfdx_session_echo_round_trips_total", "Echoes that were timed."},
     [](Row row) {
       return row.live.quality->round_trips.get() == 0 ? Reading{}
                                                       : count(row.live.quality->round_trips.get());
     }},
    {{"bfdx_session_echo_round_trip_seconds_total", "The sum of their round trips."},
     [](Row row) { return seconds(row.live.quality->total.get()); }},
});

void add_info_labels(Row row, const std::vector<std::string>& port_names, Labels& labels) {
  labels.push_back({"local", to_string(row.local)});
  labels.push_back({"port", row.port == kNoPort ? "" : port_names[row.port]});
  labels.push_back({"vlan", row.vlan == 0 ? "" : std::to_string(row.vlan)});
  labels.push_back({"multihop", row.type == SessionType::Multihop ? "true" : "false"});
  labels.push_back({"type", std::string{name_of(row.type)}});
  labels.push_back({"interface", printable(row.interface.text())});
  labels.push_back({"vrf", printable(row.vrf.text())});
  labels.push_back({"description", printable(row.description())});
}

}  // namespace

std::optional<std::string> SessionSeries::next() {
  if (column_ == kColumns.size()) return std::nullopt;
  const Column& column = kColumns[column_];
  Exposition piece;
  const bool more = cursor_.advance(directory_, kSessionsPerPiece, [&](Row row) {
    const Reading value = column.read(row);
    if (!value) return;
    Labels labels{{"index", std::to_string(row.index)}, {"peer", to_string(row.peer)}};
    if (column_ == kInfoColumn) add_info_labels(row, port_names_, labels);
    piece.add(column.metric, std::move(labels), *value);
  });
  std::string text = heading_written_ ? piece.text_without_heading() : piece.text();
  heading_written_ = more && (heading_written_ || !text.empty());
  if (!more) {
    ++column_;
    cursor_ = {};
  }
  return text;
}

}  // namespace bfdx::metrics
