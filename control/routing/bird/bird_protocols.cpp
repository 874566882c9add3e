#include <algorithm>

#include "control/base/text.h"
#include "control/routing/bgp_encoding.h"
#include "control/routing/bird/bird_bgp.h"

namespace bfdx {
namespace {

using Words = std::vector<std::string_view>;
using Error = std::array<std::uint8_t, 2>;

constexpr unsigned kProtocolDetail = 1006;

constexpr auto kBirdFamilies = std::to_array<Named<mib::AddressFamily>>({
    {"ipv4", {1, 1}},
    {"ipv4-mc", {1, 2}},
    {"ipv4-mpls", {1, 4}},
    {"vpn4-mpls", {1, 128}},
    {"vpn4-mc", {1, 129}},
    {"flow4", {1, 133}},
    {"ipv6", {2, 1}},
    {"ipv6-mc", {2, 2}},
    {"ipv6-mpls", {2, 4}},
    {"vpn6-mpls", {2, 128}},
    {"vpn6-mc", {2, 129}},
    {"flow6", {2, 133}},
});

constexpr auto kBirdCapabilities = std::to_array<Named<CapabilityCode>>({
    {"Route refresh", CapabilityCode::RouteRefresh},
    {"Extended next hop", CapabilityCode::ExtendedNextHop},
    {"Extended message", CapabilityCode::ExtendedMessage},
    {"Graceful restart", CapabilityCode::GracefulRestart},
    {"4-octet AS numbers", CapabilityCode::FourOctetAs},
    {"ADD-PATH", CapabilityCode::AddPath},
    {"Enhanced refresh", CapabilityCode::EnhancedRefresh},
    {"Long-lived graceful restart", CapabilityCode::LongLivedRestart},
    {"Hostname", CapabilityCode::Hostname},
});

/// BIRD shows a NOTIFICATION only by name. Row n has code n + 1, and its subcodes from 0.
constexpr auto kErrorNames = std::to_array<std::string_view>({
    "Invalid message header|Connection not synchronized|Bad message length|Bad message type",
    ("Invalid OPEN message|Unsupported version number|Bad peer AS|Bad BGP identifier|"
     "Unsupported optional parameter|Authentication failure|Unacceptable hold time|"
     "Required capability missing|No supported AFI/SAFI|-|-|Role mismatch"),
    ("Invalid UPDATE message|Malformed attribute list|Unrecognized well-known attribute|"
     "Missing mandatory attribute|Invalid attribute flags|Invalid attribute length|Invalid ORIGIN attribute|"
     "AS routing loop|Invalid NEXT_HOP attribute|Optional attribute error|Invalid network field|"
     "Malformed AS_PATH"),
    "Hold timer expired",
    ("Finite state machine error|Unexpected message in OpenSent state|"
     "Unexpected message in OpenConfirm state|Unexpected message in Established state"),
    ("Cease|Maximum number of prefixes reached|Administrative shutdown|Peer de-configured|"
     "Administrative reset|Connection rejected|Other configuration change|Connection collision resolution|"
     "Out of Resources"),
    "Invalid ROUTE-REFRESH message|Invalid ROUTE-REFRESH message length",
    "Send hold timer expired",
});

Error error_of(std::string_view text) {
  const auto name = reply::after(text, text.starts_with('R') ? "Received: " : "BGP Error: ");
  if (!name) return {};
  for (std::size_t row = 0; row < kErrorNames.size(); ++row) {
    const Words names = reply::split(kErrorNames[row], "|");
    if (const auto found = std::ranges::find(names, *name); found != names.end())
      return {static_cast<std::uint8_t>(row + 1), static_cast<std::uint8_t>(found - names.begin())};
  }
  const Words numbers = reply::split(reply::after(*name, "Unknown error ").value_or(""), ".");
  if (numbers.size() != 2) return {};
  return {reply::number<std::uint8_t>(numbers[0]).value_or(0),
          reply::number<std::uint8_t>(numbers[1]).value_or(0)};
}

/// A time as BIRD prints it by default or in its ISO formats, in its own zone.
struct Moment {
  explicit Moment(std::span<const std::string_view> words) {
    for (const std::string_view word : words.first(std::min<std::size_t>(words.size(), 2))) {
      const bool is_time = word.find(':') != word.npos;
      std::vector<std::uint16_t> parts;
      for (const std::string_view part : reply::split(word, is_time ? ":." : "-")) {
        if (const auto number = reply::number<std::uint16_t>(part)) parts.push_back(*number);
      }
      if (parts.size() < 3) continue;
      if (is_time) {
        time = 1h * parts[0] + 1min * parts[1] + 1s * parts[2];
      } else if (parts[0] >= 2000 && parts[0] < 2200) {
        const auto day = std::chrono::year{parts[0]} / parts[1] / parts[2];
        if (day.ok()) date = day;
      }
    }
  }

  /// A time with no date is within the last day.
  std::optional<std::chrono::seconds> since(const Moment& earlier) const {
    if (!time || !earlier.time) return std::nullopt;
    if (date && earlier.date) return std::max(*date - *earlier.date + *time - *earlier.time, 0s);
    return *time >= *earlier.time ? *time - *earlier.time : *time + 24h - *earlier.time;
  }

  std::optional<std::chrono::sys_days> date;
  std::optional<std::chrono::seconds> time;
};

/// The number after the stroke in "148.471/180".
std::optional<std::uint32_t> timer_length(std::string_view text) {
  return reply::number(text.substr(text.find('/') + 1));
}

/// Reads the lines of one BGP protocol.
class ProtocolReader {
 public:
  explicit ProtocolReader(reply::Unreadable& unreadable) : unreadable_{unreadable} {}

  mib::BgpPeer peer{.daemon = mib::BgpDaemon::Bird};
  BirdBgp::Protocol protocol;
  bool spawns_peers = false;

  void read(std::string_view line) {
    constexpr std::size_t kCapabilityIndent = 6;
    if (line.find_first_not_of(' ') < kCapabilityIndent) capabilities_ = nullptr;
    line = trim(line);
    const std::size_t colon = line.find(':');
    const std::string_view key = line.substr(0, colon);
    const std::string_view value = colon == line.npos ? "" : trim(line.substr(colon + 1));
    if (const auto channel = reply::after(line, "Channel ")) {
      in_channels_ = true;
      const auto family = look_up(kBirdFamilies, *channel);
      counts_ = family ? &peer.prefixes.emplace_back(mib::PrefixCounts{*family}) : nullptr;
    } else if (in_channels_) {
      if (counts_ != nullptr) read_channel(key, value);
    } else if (capabilities_ != nullptr) {
      read_capability(key, value);
    } else {
      read_session(key, value);
    }
  }

 private:
  void read_session(std::string_view key, std::string_view value) {
    if (key == "BGP state") peer.state = value == "Passive" ? mib::BgpState::Active : bgp_state(value);
    const auto expect = [&](auto read) { return reply::expect(std::move(read), key, unreadable_); };
    if (key == "VRF" && value != "default") protocol.vrf = peer.vrf = value;
    if (key == "Neighbor range") spawns_peers = true;
    if (key == "Neighbor address") {
      const std::string_view address = value.substr(0, value.find(' '));
      protocol.peer = peer.address = expect(reply::address(address));
      protocol.interface = peer.interface = reply::zone(address);
    }
    if (key == "Description") peer.description = value;
    if (key == "Neighbor port") peer.remote_port = expect(reply::number(value));
    if (key == "Neighbor AS") peer.remote_as = expect(reply::number(value));
    if (key == "Local AS") peer.local_as = expect(reply::number(value));
    if (key == "Neighbor ID") peer.identifier = expect(reply::ipv4(value));
    if (key == "Source address") peer.local_address = expect(reply::address(value));
    if (key == "Hold timer") peer.hold_time = expect(timer_length(value));
    if (key == "Keepalive timer") peer.keepalive = expect(timer_length(value));
    if (key == "Last error") {
      peer.last_error = error_of(value);
      peer.last_error_is_received = value.starts_with("Received");
    }
    if (key == "Local capabilities") capabilities_ = &peer.announced;
    if (key == "Neighbor capabilities") capabilities_ = &peer.received;
    if (key == "Session") {
      protocol.internal = value.starts_with("internal");
      peer.reflector_client = value.find("route-reflector") != value.npos;
    }
  }

  void read_capability(std::string_view key, std::string_view value) {
    if (const auto code = look_up(kBirdCapabilities, key))
      capabilities_->push_back(
          capability(*code, capabilities_ == &peer.announced ? peer.local_as : peer.remote_as));
    if (key != "AF announced") return;
    for (const std::string_view name : reply::split(value)) {
      if (const auto family = look_up(kBirdFamilies, name)) capabilities_->push_back(multiprotocol(*family));
    }
  }

  void read_channel(std::string_view key, std::string_view value) {
    const Words words = reply::split(value, " ,");
    if (words.empty()) return;
    if (key == "Table" && counts_->family.safi == 1) protocol.unicast_tables.emplace_back(value);
    if (key == "State" && value == "DOWN") counts_->accepted = counts_->advertised = 0;
    // The columns are: received, rejected, filtered, ignored, accepted.
    if (key == "Import updates") counts_->received = reply::number(words.front());
    if (key == "Import withdraws") counts_->withdraws_received = reply::number(words.front());
    if (key == "Export updates") counts_->sent = reply::number(words.back());
    if (key == "Export withdraws") counts_->withdraws_sent = reply::number(words.back());
    if (key != "Routes") return;
    for (std::size_t i = 1; i < words.size(); ++i) {
      if (words[i] == "imported") counts_->accepted = reply::number(words[i - 1]);
      if (words[i] == "exported") counts_->advertised = reply::number(words[i - 1]);
      if (words[i] == "filtered") counts_->rejected = reply::number(words[i - 1]);
    }
    if (counts_->accepted && counts_->rejected) counts_->held = *counts_->accepted + *counts_->rejected;
  }

  reply::Unreadable& unreadable_;
  std::vector<mib::Capability>* capabilities_ = nullptr;
  mib::PrefixCounts* counts_ = nullptr;
  bool in_channels_ = false;
};

}  // namespace

BirdBgp parse_bird_protocols(const BirdReply& status, const BirdReply& protocols, Instant now,
                             reply::Unreadable& unreadable) {
  BirdBgp bgp;
  IpAddress identifier;
  Moment clock{{}};
  for (const BirdLine& line : status.lines) {
    if (const auto id = reply::after(line.text, "Router ID is ")) identifier = reply::ipv4(*id);
    if (const auto time = reply::after(line.text, "Current server time is "))
      clock = Moment{reply::split(*time)};
  }

  for (auto line = protocols.lines.begin(); line != protocols.lines.end();) {
    const Words row = line->code == kBirdProtocolRow ? reply::split(line->text) : Words{};
    ++line;
    // Name, kind, table, state, since.
    if (row.size() < 5 || row[1] != "BGP") continue;
    ProtocolReader reader{unreadable};
    bool failed_by_bfd = false;
    for (; line != protocols.lines.end() && line->code == kProtocolDetail; ++line) {
      reader.read(line->text);
      failed_by_bfd |= line->is_signature();
    }
    if (reader.spawns_peers || reply::expect(reader.peer.address, "Neighbor address", unreadable).empty())
      continue;
    if (!reader.peer.vrf.empty() && !is_context_name(reader.peer.vrf)) {
      unreadable.emplace("VRF");
      continue;
    }

    reader.peer.name = row[0];
    // Managers take a stopped peer for an operator's choice, and raise no alarm.
    const bool stopped = row[3] == "down" || row[3] == "stop" || row[3] == "flush";
    reader.peer.enabled = row[3] != "down" || failed_by_bfd;
    if (stopped && failed_by_bfd) {
      reader.peer.last_error = kCeaseBfdDown;
      reader.peer.last_error_is_received = false;
    }
    const auto age = clock.since(Moment{std::span{row}.subspan(4)});
    // Since is also reset by each failed attempt, so it tells nothing of a peer that is down.
    if (age && reader.peer.state == mib::BgpState::Established) reader.peer.changed_at = now - *age;
    bgp.speakers.try_emplace(reader.peer.vrf, mib::BgpSpeaker{reader.peer.local_as, identifier});
    bgp.protocols.emplace(row[0], std::move(reader.protocol));
    bgp.peers.push_back(std::move(reader.peer));
  }
  return bgp;
}

}  // namespace bfdx
