#pragma once

#include "dataplane/engine/fast_paths.h"

namespace bfdx::fast_path {

/// Answers one burst's plain requests to the reflector, as Receiver would.
template <typename Sink>
class Reflection {
 public:
  Reflection(const Ingress& ingress, PortId port, Sink& sink)
      : ingress_{ingress},
        port_{port},
        usable_{ingress.reflector.runs() && ingress.ports[port].doors.empty()},
        sink_{sink} {}

  /// False: it has done nothing.
  [[gnu::always_inline]] bool answer(Bytes frame, const Candidate& candidate) {
    if (!usable_ || (frame[6] & 1U) != 0) return false;
    const auto headers = static_cast<std::size_t>(candidate.payload - frame.data());
    const Bytes request = frame.first(headers + kControlSize);
    return headers < kEthernetSize + kIpv6Size ? answer<kIpv4Size, 4>(request)
                                               : answer<kIpv6Size, 16>(request);
  }
  std::uint64_t answered() const { return answered_; }

 private:
  template <std::size_t IpSize, std::size_t AddressSize>
  [[gnu::always_inline]] bool answer(Bytes frame) {
    constexpr std::size_t kSource = IpSize - 2 * AddressSize;
    constexpr std::size_t kPacketSize = IpSize + kUdpSize + kControlSize;
    const Bytes ip = frame.last(kPacketSize);
    const Bytes source = ip.subspan(kSource, AddressSize);
    const Bytes destination = ip.subspan(kSource + AddressSize, AddressSize);
    const Bytes request = ip.last(kControlSize);
    const Reflector& reflector = ingress_.reflector;
    if (reflector.check(source, load_be<std::uint16_t>(ip, IpSize), request) != DropReason::None ||
        !Reflector::is_well_formed(request) || !is_ours(destination))
      return false;
    std::uint8_t* out = sink_.append(port_, frame.size());
    if (out == nullptr) return true;

    const MutableBytes reply{out + frame.size() - kPacketSize, kPacketSize};
    const MutableBytes packet = reply.last(kControlSize);
    reflector.answer(request, packet);
    // Swapping fields keeps their sum. The others are read as they were stored, or the loads would wait.
    Checksum udp_sum;
    udp_sum.add_number(kProtocolUdp + 2 * (kUdpSize + kControlSize))
        .add(ip.subspan(kSource, 2 * AddressSize + 4));
    udp_sum.add(request.subspan(4, 12)).add(packet.first(4)).add(packet.subspan(16, 4));
    const std::uint16_t udp_field = udp_sum.udp_field();

    std::memcpy(out, &frame[6], 6);
    std::memcpy(out + 6, frame.data(), 6);
    std::memcpy(out + 12, &frame[12], 8);  // The EtherType, or a tag and that.
    if constexpr (IpSize == kIpv4Size) {
      const auto first = static_cast<std::uint16_t>(0x4500U | (ip[1] & 0xfcU));
      constexpr std::uint16_t kDontFragment = 0x4000;
      constexpr std::uint16_t kTtlAndProtocol = kMaxTtl << 8U | kProtocolUdp;
      store_be(reply, 0, std::uint64_t{first} << 48U | std::uint64_t{kPacketSize} << 32U | kDontFragment);
      store_be(reply, 8, kTtlAndProtocol);
      Checksum ip_sum;
      ip_sum.add_number(first + kPacketSize + kDontFragment).add_number(kTtlAndProtocol);
      store_raw(reply, 10, ip_sum.add(ip.subspan(kSource, 2 * AddressSize)).field());
    } else {
      store_be(reply, 0, load_be<std::uint32_t>(ip, 0) & 0xffc00000U);
      store_be<std::uint32_t>(reply, 4, (kUdpSize + kControlSize) << 16U | kProtocolUdp << 8U | kMaxTtl);
    }
    std::memcpy(&reply[kSource], destination.data(), AddressSize);
    std::memcpy(&reply[kSource + AddressSize], source.data(), AddressSize);
    store_raw(reply, IpSize, std::rotl(load_raw<std::uint32_t>(ip, IpSize), 16));
    store_be<std::uint16_t>(reply, IpSize + 4, kUdpSize + kControlSize);
    store_raw(reply, IpSize + 6, udp_field);
    ++answered_;
    return true;
  }

  /// Most requests of a burst are for one address.
  [[gnu::always_inline]] bool is_ours(Bytes address) {
    if (address.size() == known_size_ && std::memcmp(address.data(), known_.data(), address.size()) == 0)
      return true;
    if (!ingress_.can_answer_from(0, IpAddress{address})) return false;
    std::memcpy(known_.data(), address.data(), address.size());
    known_size_ = address.size();
    return true;
  }

  const Ingress& ingress_;
  const PortId port_;
  const bool usable_;
  Sink& sink_;
  std::array<std::uint8_t, 16> known_{};
  std::size_t known_size_ = 0;
  std::uint64_t answered_ = 0;
};

}  // namespace bfdx::fast_path
