#include "dataplane/port/xdp_intake.h"

#include <bpf/bpf.h>

#include <system_error>

#include "dataplane/port/xdp_keys.h"

namespace bfdx {

std::vector<XdpIntake::Key> XdpIntake::keys_of(const Intake& intake) {
  std::vector<Key> keys;
  const auto add = [&](xdp_key_kind kind, Bytes bytes = {}) {
    std::ranges::copy(bytes, keys.emplace_back(kind, Key::second_type{}).second.begin());
  };
  for (const MacAddress& mac : intake.macs) add(XDP_KEY_MAC, mac.bytes);
  if (!intake.bridged) add(XDP_KEY_ANY_GROUP_MAC);
  if (intake.extra_ports.micro) add(XDP_KEY_MICRO);
  if (intake.extra_ports.reflector) add(XDP_KEY_REFLECTOR);
  if (intake.extra_ports.initiator) add(XDP_KEY_INITIATOR);
  if (intake.addresses) {
    for (const IpAddress& address : *intake.addresses)
      add(address.family() == Family::V4 ? XDP_KEY_IPV4 : XDP_KEY_IPV6, address.bytes());
  } else {
    add(XDP_KEY_ANY_ADDRESS);
  }
  for (const std::uint32_t label : intake.labels)
    add(XDP_KEY_LABEL, std::bit_cast<std::array<std::uint8_t, sizeof label>>(label));
  std::ranges::sort(keys);
  return keys;
}

void XdpIntake::take(const Intake& intake) {
  const auto in_map = [](const Key& key) {
    xdp_key raw{.kind = key.first};
    std::ranges::copy(key.second, raw.bytes);
    return raw;
  };
  std::vector<Key> keys = keys_of(intake);
  // New ones first, so that no frame of ours goes to the kernel meanwhile.
  for (const Key& key : all_but(keys, keys_)) {
    const xdp_key raw = in_map(key);
    const xdp_sieve unused{};
    if (bpf_map_update_elem(map_.get(), &raw, &unused, BPF_ANY) != 0)
      throw std::system_error{errno, std::generic_category(), "cannot tell the XDP filter of our addresses"};
  }
  for (const Key& key : all_but(keys_, keys)) {
    const xdp_key raw = in_map(key);
    bpf_map_delete_elem(map_.get(), &raw);
  }
  keys_ = std::move(keys);
}

void XdpIntake::sift(const std::optional<Sieve>& sieve) const {
  const xdp_key key{.kind = XDP_KEY_SIEVE};
  if (!sieve) {
    bpf_map_delete_elem(map_.get(), &key);
    return;
  }
  const xdp_sieve value{sieve->factor, sieve->mask, sieve->highest, sieve->passes_zero};
  if (bpf_map_update_elem(map_.get(), &key, &value, BPF_ANY) != 0)
    throw std::system_error{errno, std::generic_category(), "cannot give the XDP filter a sieve"};
}

}  // namespace bfdx
