#include "control/restart/handover_rows.h"

#include <fmt/format.h>

#include <charconv>
#include <unordered_map>

namespace bfdx {
namespace {

using Options = std::shared_ptr<const SessionOptions>;

/// Tells a port from any other small number.
struct PortField {
  PortId& id;
};

// These lists are the format, for writing and for reading. A change to one needs a new format version, and
// the old list kept for reading.
void fields(auto& row, Terms& terms) {
  row(terms.tx, terms.rx, terms.echo_rx, terms.multiplier, terms.demand, terms.control_plane_independent);
}
void fields(auto& row, Remote& remote) {
  row(remote.discriminator, remote.desired_min_tx, remote.required_min_rx, remote.required_min_echo_rx,
      remote.state, remote.diag, remote.multiplier, remote.demand, remote.control_plane_independent);
}
void fields(auto& row, ProtocolImage& protocol) {
  row(protocol.discriminator, protocol.state, protocol.diag, protocol.polling, protocol.advertised,
      protocol.in_force, protocol.remote);
}
void fields(auto& row, DownRecord& down) {
  row(down.at, down.silence, down.worst_stall, down.grace_used, down.diag, down.remote_diag,
      down.administrative);
  if (row.context().format >= 2) return row(down.blame);
  down.blame = down.blame_by_diagnostics();
}
void fields(auto& row, SessionImage::Drops& drops) { row(drops.count, drops.last_at, drops.last_reason); }
void fields(auto& row, SessionImage& image) {
  row(image.protocol, image.authenticated, image.auth_sequence, image.last_received, image.control_in,
      image.control_out, image.echo_in, image.echo_out, image.echo_looped, image.control_drops,
      image.echo_drops, image.up_count, image.down_count, image.last_up, image.last_down,
      image.last_down_queue_drops, image.reported_state, image.reported_downs);
  SessionImage::Quality& quality = image.quality;
  if (row.context().format >= 2)
    row(quality.lost, quality.round_trips, quality.shortest, quality.longest, quality.total);
}
void fields(auto& row, SessionKey& key) {
  if (row.context().format >= 2)
    return row(key.peer, key.local, key.type, key.interface, key.naming, key.vlan, key.vrf);
  PortId port = kNoPort;
  row(key.peer, key.local, key.type, PortField{port}, key.vlan);
  if (port == kNoPort) return;
  key.interface = row.context().ports[port];
  key.naming = Naming::Port;
}
void fields(auto& row, Claim& claim) {
  row(claim.owner.kind, claim.owner.instance, claim.options, claim.key, claim.amends_config);
  if (row.context().format == 1 && claim.key.naming == Naming::Port && claim.options->peer_mac &&
      !claim.key.local.empty())
    claim.key.naming = Naming::Wire;
}
void fields(auto& row, PastDown& down) { row(down.record, down.queue_drops); }
void fields(auto& row, Path& path) {
  row(path.peer, path.local);
  if (IpAddress echo_source; row.context().format == 1) row(echo_source);
  row(path.own_mac, path.next_hop_mac, PortField{path.port}, path.vlan, path.state, path.type,
      path.any_local);
}
void fields(auto& row, Resolution& resolution) {
  row(resolution.path, resolution.reach, resolution.next_hop, resolution.interface);
}
void fields(auto& row, SavedSession& session) {
  row(session.index, session.created, session.worker, session.key, session.claims, session.resolution,
      session.downs, session.image);
}
void fields(auto& row, Feed::History& history) {
  row(history.index, history.path, history.diag, history.hold, history.up_since);
}
void fields(auto& row, bfdd::Add& add) {
  row(add.lid, add.peer, add.local, add.interface, add.tx, add.rx, add.echo_tx, add.echo_rx, add.multiplier,
      add.min_ttl, add.multihop, add.demand, add.control_plane_independent, add.passive, add.shutdown);
}
void fields(auto& row, SavedBfddLink::Peer& peer) {
  row(peer.wanted, peer.told, peer.up_allowed, peer.missed);
  if (row.context().format >= 2) row(peer.vrf, peer.clients, peer.reflector);
}
void fields(auto& row, SavedBfddLink& link) {
  row(link.stream.unsent, link.unread, link.echoes_asked, link.echoes_answered, link.sessions_added,
      link.peers);
}
void fields(auto& row, Handover& header) {
  SavedSessions& table = header.table;
  SavedConsumers& consumers = header.consumers;
  row(table.secret, table.capacity, table.window, table.all_shut, table.slot_uses, consumers.histories,
      consumers.bfdd_address, consumers.bfdd_links);
}

constexpr auto highest(State /*type*/) { return State::Up; }
constexpr auto highest(Diag /*type*/) { return Diag{31}; }
constexpr auto highest(DropReason /*type*/) { return DropReason{kDropReasonCount - 1}; }
constexpr auto highest(Blame /*type*/) { return Blame::Operator; }
constexpr auto highest(OwnerKind /*type*/) { return OwnerKind::Unsolicited; }
constexpr auto highest(SessionType /*type*/) { return kSessionTypes.back().type; }
constexpr auto highest(PathStatus /*type*/) { return PathStatus::Broken; }
constexpr auto highest(Reach /*type*/) { return Reach::TooLarge; }
constexpr auto highest(Naming /*type*/) { return Naming::Wire; }
constexpr auto highest(Health /*type*/) { return Health::Disabled; }

/// Numbers are decimal, and times in their type's unit. Bytes are "x" and hex. A list starts with its length.
class RowWriter {
 public:
  explicit RowWriter(RowContext& context) : context_{context} {}

  Value write(auto& item) {
    text_.clear();
    fields(*this, item);
    return {std::string{text_.data(), text_.size() - 1}};
  }
  const RowContext& context() const { return context_; }
  void operator()(auto&&... items) { (put(items), ...); }

 private:
  template <typename T>
  void put(T& item) {
    if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      const fmt::format_int digits{static_cast<std::int64_t>(item)};
      text_.append(digits.data(), digits.size()).push_back(' ');
    } else {
      fields(*this, item);
    }
  }
  template <typename Rep, typename Period>
  void put(std::chrono::duration<Rep, Period>& time) {
    (*this)(time.count());
  }
  void put(Instant& at) { (*this)(at.time_since_epoch()); }
  void put(PortField& port) { put(port.id); }
  void put(IpAddress& address) { put_bytes(address.bytes()); }
  void put(MacAddress& address) { put_bytes(address.bytes); }
  void put(InterfaceName& name) { put_text(name.text()); }
  void put(std::string& text) { put_text(text); }
  void put_text(std::string_view bytes) {
    put_bytes({reinterpret_cast<const std::uint8_t*>(bytes.data()), bytes.size()});
  }
  void put(Options& options) {
    const auto [place, added] = positions_.try_emplace(options.get(), context_.options.size());
    if (added) context_.options.push_back(options);
    put(place->second);
  }
  template <typename T>
  void put(std::vector<T>& list) {
    (*this)(list.size());
    for (T& item : list) put(item);
  }

  void put_bytes(Bytes bytes) {
    constexpr std::string_view kDigits = "0123456789abcdef";
    text_ += 'x';
    for (const std::uint8_t byte : bytes) text_.append({kDigits[byte >> 4U], kDigits[byte & 0xfU]});
    text_ += ' ';
  }

  RowContext& context_;
  std::unordered_map<const SessionOptions*, std::size_t> positions_;
  std::string text_;
};

class RowReader {
 public:
  explicit RowReader(const RowContext& context) : context_{context} {}

  void read(std::string_view row, auto& item) {
    rest_ = row;
    fields(*this, item);
    require(rest_.empty());
  }
  const RowContext& context() const { return context_; }
  void operator()(auto&&... items) { (take(items), ...); }

 private:
  static void require(bool condition) {
    if (!condition) throw InputError{"a row is malformed"};
  }

  template <typename T>
  static T parse(std::string_view word, int base) {
    T number{};
    const auto [end, error] = std::from_chars(word.begin(), word.end(), number, base);
    require(error == std::errc{} && end == word.end());
    return number;
  }

  std::string_view word() {
    const std::string_view first = rest_.substr(0, rest_.find(' '));
    rest_.remove_prefix(std::min(first.size() + 1, rest_.size()));
    return first;
  }

  template <typename T>
  T next() {
    T item{};
    take(item);
    return item;
  }

  template <typename T>
  void take(T& item) {
    if constexpr (std::is_integral_v<T> || std::is_enum_v<T>) {
      const auto number = parse<std::int64_t>(word(), 10);
      item = static_cast<T>(number);
      require(static_cast<std::int64_t>(item) == number);
      if constexpr (std::is_enum_v<T>) require(item <= highest(item));
    } else {
      fields(*this, item);
    }
  }
  template <typename Rep, typename Period>
  void take(std::chrono::duration<Rep, Period>& time) {
    time = std::chrono::duration<Rep, Period>{next<Rep>()};
  }
  void take(Instant& at) { at = Instant{next<Duration>()}; }
  void take(PortField& port) {
    take(port.id);
    require(port.id == kNoPort || port.id < context_.ports.size());
  }
  void take(InterfaceName& name) { name = InterfaceName{next<std::string>()}; }
  void take(IpAddress& address) { address = IpAddress{take_bytes()}; }
  void take(MacAddress& address) {
    const Bytes bytes = take_bytes();
    require(bytes.size() == address.bytes.size());
    address = MacAddress::from(bytes);
  }
  void take(std::string& text) {
    const Bytes bytes = take_bytes();
    text.assign(bytes.begin(), bytes.end());
  }
  void take(Options& options) {
    const auto position = next<std::size_t>();
    require(position < context_.options.size());
    options = context_.options[position];
  }
  template <typename T>
  void take(std::vector<T>& list) {
    const auto size = next<std::size_t>();
    require(size <= rest_.size());
    list.resize(size);
    for (T& item : list) take(item);
  }

  /// Valid until the next call.
  Bytes take_bytes() {
    const std::string_view hex = word();
    require(hex.starts_with('x') && hex.size() % 2 == 1);
    bytes_.clear();
    for (std::size_t at = 1; at < hex.size(); at += 2)
      bytes_.push_back(parse<std::uint8_t>(hex.substr(at, 2), 16));
    return bytes_;
  }

  const RowContext& context_;
  std::string_view rest_;
  std::vector<std::uint8_t> bytes_;
};

}  // namespace

Value::List write_rows(Handover& handover, RowContext& context) {
  RowWriter writer{context};
  Value::List rows;
  rows.reserve(handover.table.sessions.size() + 1);
  rows.push_back(writer.write(handover));
  for (SavedSession& session : handover.table.sessions) rows.push_back(writer.write(session));
  return rows;
}

Handover read_rows(std::span<const std::string_view> rows, const RowContext& context) {
  if (rows.empty()) throw InputError{"it has no rows"};
  RowReader reader{context};
  Handover handover;
  reader.read(rows.front(), handover);
  handover.table.sessions.reserve(rows.size() - 1);
  for (const std::string_view row : rows.subspan(1)) {
    SavedSession session;
    reader.read(row, session);
    // Its shims are not saved, so the old path is only a hint for the new one.
    session.resolution.path.state = PathStatus::Unresolved;
    handover.table.sessions.push_back(std::move(session));
  }
  return handover;
}

}  // namespace bfdx
