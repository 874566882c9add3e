#include "control/api/capture.h"

#include <fmt/format.h>

#include "control/api/session_json.h"
#include "control/api/session_selector.h"

namespace bfdx {
namespace {

/// Beyond this the workers' rings fill, and they skip.
constexpr std::size_t kMostCaptureBacklog = 1 << 20;
/// So that a turn does not hold up the news of a failure.
constexpr std::size_t kFramesPerTurn = 256;
constexpr Duration kBetweenTurns = 10ms;
constexpr Duration kBetweenTallies = 200ms;

/// It needs no sound headers: a frame that is damaged has the password too. The UDP checksum would tell 16
/// bits of it.
void blank_password(MutableBytes frame) {
  constexpr std::size_t kPassword = kUdpSize + kControlSize + 3;
  for (std::size_t at = kEthernetSize; at + kPassword < frame.size(); at += 2) {
    const MutableBytes udp = frame.subspan(at);
    if (std::ranges::count(kSessionTypes, load_be<std::uint16_t>(udp, 2), &TypeTraits::udp_port) == 0 ||
        !has_auth_bit(udp.subspan(kUdpSize)) ||
        udp[kUdpSize + kControlSize] != static_cast<std::uint8_t>(AuthType::Simple))
      continue;
    store_raw<std::uint16_t>(udp, 6, 0);
    std::ranges::fill(udp.subspan(kPassword), 0);
  }
}

std::string line_for(CapturedFrame frame, std::string_view port) {
  blank_password(std::span{frame.start}.first(frame.bytes().size()));
  Value object;
  object.set("time_us", unix_time_us(frame.at));
  object.set("port", port);
  object.set("direction", name_of(frame.direction));
  object.set("reason", name_of(frame.reason));
  object.set("size", frame.size);
  object.set("frame", fmt::format("{:02x}", fmt::join(frame.bytes(), "")));
  return format_json(object) + '\n';
}

}  // namespace

Capture::Capture(asio::io_context& io, CommandTable& commands, const Config& config, Engine& engine)
    : config_{config}, engine_{engine}, passing_{io, [this] { pass_on(); }} {
  commands.add("capture", std::bind_front(&Capture::start, this));
}

void Capture::start(Section& request, const std::shared_ptr<Client>& client) {
  const SessionSelector selector{request, config_.ports, engine_.sessions()};
  request.finish();
  if (client_) throw InputError{"another capture is running; end it first"};
  // A peer that has no session may be the very thing to look at.
  Wiretap::Filter filter{selector.peer()};
  if (selector.names_index()) filter.peer = selector.one().row->peer;
  for (const auto& [index, session] : engine_.sessions().sessions()) {
    if (session.row->peer == filter.peer && selector.matches(session))
      filter.mac = session.resolution.path.next_hop_mac;
  }
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(engine_.ports().workers().size()); ++worker)
    engine_.tap(worker, taps_.emplace_back(std::make_shared<Wiretap>(filter)));
  client_ = client;
  client->on_close([this] { end(); });
  client->reply({});
  passing_.within(kBetweenTurns);
}

void Capture::pass_on() {
  if (!client_) return;
  std::size_t count = 0;
  for (; count < kFramesPerTurn && client_->backlog() < kMostCaptureBacklog; ++count) {
    const auto earliest = std::ranges::min_element(taps_, {}, [](const auto& tap) {
      return tap->frames.front() == nullptr ? kNever : tap->frames.front()->at;
    });
    const CapturedFrame* frame = (*earliest)->frames.front();
    if (frame == nullptr) break;
    client_->send(line_for(*frame, engine_.sessions().port_name(frame->port)));
    (*earliest)->frames.pop();
  }
  if (const Instant now = std::chrono::steady_clock::now();
      now >= next_tally_ && client_->backlog() < 2 * kMostCaptureBacklog) {
    next_tally_ = now + kBetweenTallies;
    std::uint64_t skipped = 0;
    for (const auto& tap : taps_) skipped += tap->skipped.get();
    client_->send(fmt::format("{{\"skipped\":{}}}\n", skipped));
  }
  client_->flush();
  passing_.within(count == kFramesPerTurn ? Duration{} : kBetweenTurns);
}

void Capture::end() {
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(taps_.size()); ++worker)
    engine_.tap(worker, nullptr);
  taps_.clear();
  client_.reset();
}

}  // namespace bfdx
