#include "bench/rig.h"

#include <fmt/core.h>

#include <random>
#include <thread>

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;

std::shared_ptr<const Keyring> keys_for(AuthType type) {
  if (type == AuthType::None) return nullptr;
  Keyring keys{.type = type, .count = 1};
  keys.keys[0] = {.id = 1, .size = 8, .secret = {'b', 'e', 'n', 'c', 'h', 'k', 'e', 'y'}};
  return std::make_shared<const Keyring>(keys);
}

}  // namespace

IpAddress address_of(Slot session, bool ipv6) {
  std::array<std::uint8_t, 16> bytes{0x20, 0x01, 0x00, 0x02};
  store_be<std::uint32_t>(bytes, 12, 0xc6120001 + session);
  return IpAddress{Bytes{bytes}.last(ipv6 ? 16 : 4)};
}

Rig::Rig(const Loopback& loopback, const Load& load, Duration stall_grace)
    : loopback_{loopback},
      load_{load},
      macs_{loopback.mac(0), loopback.mac(1)},
      keys_{keys_for(load.auth)},
      fabric_{{.workers = loopback.workers(),
               .capacity = std::max<std::size_t>(std::bit_ceil(load.sessions), 1 << 20),
               .stall_grace = stall_grace,
               .secret = std::random_device{}()}},
      dispatcher_{fabric_, [](WorkerId) {}},
      lcores_{fabric_} {
  loopback.drain();
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(loopback.workers()); ++worker) {
    for (const PortId port : {PortId{0}, PortId{1}}) {
      dispatcher_.send(worker, command::AttachPort{port, loopback.binding(port, worker)});
    }
  }
}

SessionSpec Rig::spec_of(Slot session) const {
  const Interval echo = load_.echo ? load_.interval : Interval{};
  return {
      .settings = {.tx = load_.interval,
                   .rx = load_.interval,
                   .echo_tx = echo,
                   .echo_rx = echo,
                   .multiplier = load_.multiplier},
      .keys = keys_,
      .path = {.peer = address_of(session ^ 1U, load_.ipv6),
               .local = address_of(session, load_.ipv6),
               .own_mac = macs_[session % 2],
               .next_hop_mac = macs_[1 - session % 2],
               .port = static_cast<PortId>(session % 2),
               .state = PathStatus::Ready},
  };
}

bool Rig::is_fast(Slot session) const {
  const SessionStatus status = fabric_.store.view(session).status();
  if (status.state != State::Up || status.polling) return false;
  return load_.echo ? status.echo_interval == load_.interval && status.tx_interval >= 1s
                    : status.detection_time == Duration{load_.interval} * load_.multiplier;
}

bool Rig::bring_up() {
  progress(fmt::format("bringing up {} sessions", load_.sessions));
  for (Slot session = 0; session < load_.sessions; ++session) {
    // In runs, so that two workers never share a page of sessions.
    dispatcher_.open(static_cast<WorkerId>(session / 64 % loopback_.workers()), spec_of(session));
    while (session % 1024 == 0 && dispatcher_.flush()) poll();
  }
  const Instant deadline = steady_clock::now() + 10s + 100us * static_cast<Duration::rep>(load_.sessions);
  for (Slot next = 0; steady_clock::now() < deadline; std::this_thread::sleep_for(1ms)) {
    poll();
    while (next < load_.sessions && is_fast(next)) ++next;
    if (next == load_.sessions) return true;
  }
  return false;
}

void Rig::poll(const std::function<void(const Event&)>& handle) {
  dispatcher_.flush();
  dispatcher_.poll([&](const Event& event) {
    if (event.kind == Event::Kind::Misplaced) dispatcher_.move(event.slot, event.worker);
    if (event.kind != Event::Kind::StateChanged) return;
    if (event.down.at != Instant{}) ++downs_;
    if (handle) handle(event);
  });
}

void Rig::set_silent(Slot session, bool silent) {
  SessionSpec spec = spec_of(session);
  if (silent) spec.path.state = PathStatus::Unresolved;
  dispatcher_.update(session, spec);
}

Tally Rig::tally() const {
  Tally tally{.at = steady_clock::now(), .busy = total(&WorkerRecord::busy_time)};
  for (const auto& mailbox : fabric_.mailboxes) {
    tally.packets += mailbox->record.queues[0].received.get() + mailbox->record.queues[1].received.get();
  }
  return tally;
}

}  // namespace bfdx::bench
