#include "bench/rig.h"

#include <fmt/core.h>

#include <random>
#include <thread>

namespace bfdx::bench {
namespace {

using std::chrono::steady_clock;

constexpr std::uint32_t kReflector = 7784;

std::shared_ptr<const Keyring> keys_for(AuthType type) {
  if (type == AuthType::None) return nullptr;
  if (type == AuthType::Null) return std::make_shared<const Keyring>(Keyring{type});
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
  ingress_.extra_ports = {load.micro, load.reflector, load.reflector};
  if (load.reflector)
    ingress_.reflector = {{kReflector}, {IpPrefix{address_of(0, load.ipv6), 8}}, kShortestInterval};
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(loopback.workers()); ++worker)
    dispatcher_.send(worker, command::UseIngress{&ingress_});
  if (load.far_end) {
    for (const PortId end : {PortId{0}, PortId{1}})
      dispatcher_.send(end, command::AttachPort{end, loopback.binding(end, 0)});
    fabric_.mailboxes[1]->stall_grace.set(0s);
    return;
  }
  for (WorkerId worker = 0; worker < static_cast<WorkerId>(loopback.workers()); ++worker) {
    for (const PortId port : {PortId{0}, PortId{1}}) {
      dispatcher_.send(worker, command::AttachPort{port, loopback.binding(port, worker)});
    }
  }
}

SessionSpec Rig::spec_of(Slot session) const {
  const Interval echo = load_.echo ? load_.interval : Interval{};
  SessionSpec spec{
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
  if (load_.vlan) spec.path.vlan = kBenchVlan;
  if (load_.multihop) spec.path.type = SessionType::Multihop;
  if (load_.micro) {
    spec.path.type = SessionType::Micro;
    spec.path.next_hop_mac = kMicroMac;
  }
  if (load_.reflector) {
    spec.settings.partner = Partner::Reflector;
    spec.settings.remote_discr = kReflector;
    spec.path.type = SessionType::Seamless;
    spec.path.peer = address_of(static_cast<Slot>(load_.sessions), load_.ipv6);
    spec.path.own_mac = macs_[0];
    spec.path.next_hop_mac = macs_[1];
    spec.path.port = 0;
  }
  return spec;
}

bool Rig::is_fast(Slot session) const {
  const SessionStatus status = fabric_.store.view(session).status();
  if (status.state != State::Up || status.polling) return false;
  return load_.echo ? status.echo_interval == load_.interval && status.tx_interval >= 1s
                    : status.detection_time == Duration{load_.interval} * load_.multiplier;
}

bool Rig::pass_fast(Slot& next, std::size_t count) const {
  for (std::size_t left = slice(); left != 0 && next < count && is_fast(next); --left) ++next;
  return next == count;
}

void Rig::limit_load(unsigned max_load) {
  dispatcher_.limit_load(max_load);
  next_round_ = {};
}

void Rig::open(std::size_t count) {
  for (; opened_ < count; ++opened_) {
    // In runs, so that two workers never share a page of sessions.
    const std::size_t worker = load_.far_end ? opened_ % 2 : opened_ / 64 % loopback_.workers();
    dispatcher_.open(static_cast<WorkerId>(worker), spec_of(opened_));
    while (opened_ % 1024 == 0 && dispatcher_.flush()) poll();
  }
}

bool Rig::bring_up(std::size_t count) {
  if (opened_ < count) progress(fmt::format("bringing up {} sessions", count));
  open(count);
  const Instant deadline = steady_clock::now() + 10s + 100us * static_cast<Duration::rep>(count);
  for (Slot next = 0; steady_clock::now() < deadline; std::this_thread::sleep_for(1ms)) {
    poll();
    if (pass_fast(next, count)) return true;
  }
  return false;
}

void Rig::poll(const std::function<void(const Event&)>& handle) {
  if (const Instant now = steady_clock::now(); now >= next_round_) {
    dispatcher_.balance(now);
    next_round_ = now + budget().pause();
  }
  dispatcher_.flush();
  dispatcher_.poll(
      [&](const Event& event) {
        if (event.kind == Event::Kind::Misplaced) dispatcher_.move(event.slot, event.worker);
        if (event.kind != Event::Kind::StateChanged) return;
        if (event.down.at != Instant{}) ++downs_;
        if (handle) handle(event);
      },
      slice());
}

void Rig::set_silent(Slot session, bool silent) {
  SessionSpec spec = spec_of(session);
  if (silent) spec.path.state = PathStatus::Unresolved;
  dispatcher_.update(session, spec);
}

Tally Rig::tally() const {
  Tally tally{.at = steady_clock::now(),
              .busy = total(&WorkerRecord::busy_time),
              .parsed_fully = total(&WorkerRecord::parsed_fully)};
  for (const auto& mailbox : fabric_.mailboxes) {
    tally.packets += mailbox->record.queues[0].received.get() + mailbox->record.queues[1].received.get();
  }
  return tally;
}

}  // namespace bfdx::bench
