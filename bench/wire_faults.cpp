#include "bench/wire_faults.h"

#include <rte_ethdev.h>

#include <random>

#include "dataplane/protocol/glance.h"

namespace bfdx::bench {
namespace {

constexpr std::size_t kDifferentFrames = 1024;
constexpr std::size_t kRoomLeft = 1024;

/// For one of port 0's sessions, from what claims to be its peer.
std::vector<std::uint8_t> flood_frame(FloodKind kind, const Rig& rig, Slot number, std::mt19937& random) {
  const auto pairs = static_cast<Slot>(rig.load().sessions / 2);
  // A Poll shows that the peer is alive, so those go to sessions that are not silenced.
  const Slot session =
      2 * (kind == FloodKind::Polls ? pairs - 1 - number % std::max(pairs / 8, 1U) : number % pairs);
  const SessionSpec peer = rig.spec_of(session + 1);
  Envelope envelope{.destination_mac = peer.path.next_hop_mac,
                    .source_mac = peer.path.own_mac,
                    .source = peer.path.local,
                    .destination = peer.path.peer,
                    .source_port = 50000,
                    .destination_port = kSingleHopPort};
  ControlPacket packet{.state = State::Up,
                       .poll = kind == FloodKind::Polls,
                       .multiplier = rig.load().multiplier,
                       .my_discriminator = rig.fabric().store.hot(session + 1).discriminator,
                       .your_discriminator = rig.fabric().store.hot(session).discriminator,
                       .desired_min_tx = rig.load().interval,
                       .required_min_rx = rig.load().interval};
  if (kind == FloodKind::Unknown) packet.your_discriminator = static_cast<std::uint32_t>(random());
  if (kind == FloodKind::Strangers) {
    envelope.source = address_of(static_cast<Slot>(rig.load().sessions) + number, rig.load().ipv6);
    packet.state = State::Down;
    packet.your_discriminator = 0;
  }
  const Keyring wrong{.type = rig.load().auth == AuthType::None ? AuthType::MeticulousSha1 : rig.load().auth,
                      .count = 1,
                      .keys = {{{.id = 1, .size = 8}}}};
  Authenticator forger{static_cast<std::uint32_t>(random())};
  if (kind == FloodKind::Forged) forger.use(&wrong);
  packet.authenticated = forger.enabled();
  packet.length = static_cast<std::uint8_t>(kControlSize + forger.section_size());

  std::vector<std::uint8_t> frame(headers_size(envelope) + packet.length);
  const MutableBytes payload = std::span{frame}.last(packet.length);
  encode(packet, payload);
  if (forger.enabled()) forger.sign(payload);
  write_headers(envelope, frame);
  return frame;
}

}  // namespace

WireFaults::WireFaults(const Loopback& loopback) : loopback_{loopback}, queue_{loopback.binding(1, 0)} {
  on_send_ = rte_eth_add_tx_callback(
      queue_.device, queue_.queue,
      [](std::uint16_t, std::uint16_t, rte_mbuf** frames, std::uint16_t count, void* self) {
        return static_cast<WireFaults*>(self)->filter({frames, count});
      },
      this);
  on_poll_ = rte_eth_add_rx_callback(
      queue_.device, queue_.queue,
      [](std::uint16_t, std::uint16_t, rte_mbuf**, std::uint16_t count, std::uint16_t, void* self) {
        static_cast<WireFaults*>(self)->top_up();
        return count;
      },
      this);
  if (on_send_ == nullptr || on_poll_ == nullptr)
    throw std::runtime_error{"this DPDK has no queue callbacks"};
}

WireFaults::~WireFaults() {
  rte_eth_remove_tx_callback(queue_.device, queue_.queue,
                             static_cast<const rte_eth_rxtx_callback*>(on_send_));
  rte_eth_remove_rx_callback(queue_.device, queue_.queue,
                             static_cast<const rte_eth_rxtx_callback*>(on_poll_));
}

std::uint16_t WireFaults::filter(std::span<rte_mbuf*> frames) const {
  const Slot end = cut_end_.load(std::memory_order_relaxed);
  if (end == 0) return static_cast<std::uint16_t>(frames.size());
  const auto number_in = [](Bytes address) { return load_be<std::uint32_t>(address, address.size() - 4); };
  const std::uint32_t first = number_in(address_of(0, false).bytes());
  // The sender takes back those at the end, as if the queue had been full.
  const auto lost = std::ranges::partition(frames, [&](const rte_mbuf* frame) {
    const Bytes bytes{rte_pktmbuf_mtod(frame, const std::uint8_t*), frame->data_len};
    return number_in(glance_at(bytes).source) - first >= end;
  });
  return static_cast<std::uint16_t>(frames.size() - lost.size());
}

void WireFaults::flood(FloodKind kind, const Rig& rig) {
  if (kind == FloodKind::None) return;
  std::mt19937 random{std::random_device{}()};
  for (Slot number = 0; number < kDifferentFrames; ++number)
    frames_.push_back(flood_frame(kind, rig, number, random));
  flooding_ = true;
}

void WireFaults::top_up() {
  std::array<rte_mbuf*, 128> burst;
  if (!flooding_.load(std::memory_order_acquire) ||
      loopback_.room_towards_near_end() < kRoomLeft + burst.size() ||
      rte_pktmbuf_alloc_bulk(static_cast<rte_mempool*>(queue_.pool), burst.data(), burst.size()) != 0)
    return;
  std::uint64_t number = flood_frames_.get();
  for (rte_mbuf* buffer : burst) {
    const std::vector<std::uint8_t>& frame = frames_[number++ % kDifferentFrames];
    std::memcpy(rte_pktmbuf_mtod(buffer, void*), frame.data(), frame.size());
    buffer->pkt_len = buffer->data_len = static_cast<std::uint16_t>(frame.size());
  }
  const std::uint16_t sent = rte_eth_tx_burst(queue_.device, queue_.queue, burst.data(), burst.size());
  rte_pktmbuf_free_bulk(burst.data() + sent, static_cast<unsigned>(burst.size() - sent));
  flood_frames_.add(sent);
}

}  // namespace bfdx::bench
