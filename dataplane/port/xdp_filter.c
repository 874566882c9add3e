// Sends this host's BFD frames to our AF_XDP sockets, and leaves everything else to the kernel.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

#include "xdp_keys.h"

// DPDK's driver finds the map by this name, and keys it by queue.
struct {
  __uint(type, BPF_MAP_TYPE_XSKMAP);
  __uint(max_entries, 1024);
  __type(key, __u32);
  __type(value, __u32);
} xsks_map SEC(".maps");

struct {
  __uint(type, BPF_MAP_TYPE_HASH);
  __uint(max_entries, XDP_MOST_KEYS);
  __uint(map_flags, BPF_F_NO_PREALLOC);
  __type(key, struct xdp_key);
  __type(value, struct xdp_sieve);
} ours SEC(".maps");

#define MOST_EXTENSION_HEADERS 4
#define MOST_TAGS 8
#define MOST_LABELS 4

static __always_inline int is_ours(enum xdp_key_kind kind, const void* bytes, unsigned size) {
  struct xdp_key key = {.kind = kind};
  if (size != 0) __builtin_memcpy(key.bytes, bytes, size);
  return bpf_map_lookup_elem(&ours, &key) != 0;
}

static __always_inline __u16 load_16(const __u8* at) { return bpf_ntohs(*(const __u16*)at); }

static __always_inline const __u8* udp_of_ipv4(const __u8* ip, const __u8* end) {
  if (ip + 20 > end || ip[9] != IPPROTO_UDP || (load_16(ip + 6) & 0x1fff) != 0) return 0;
  return ip + (ip[0] & 0xf) * 4;
}

static __always_inline const __u8* udp_of_ipv6(const __u8* ip, const __u8* end) {
  if (ip + 40 > end) return 0;
  __u8 next = ip[6];
  const __u8* header = ip + 40;
#pragma unroll
  for (int i = 0; i < MOST_EXTENSION_HEADERS; ++i) {
    if (next == IPPROTO_UDP) return header;
    if (header + 8 > end) return 0;
    if (next == IPPROTO_FRAGMENT) {
      if (load_16(header + 2) >> 3 != 0) return 0;
    } else if (next != IPPROTO_HOPOPTS && next != IPPROTO_DSTOPTS &&
               (next != IPPROTO_ROUTING || header[3] != 0)) {
      return 0;
    }
    next = header[0];
    header += (header[1] + 1) * 8;
  }
  return next == IPPROTO_UDP ? header : 0;
}

static __always_inline int is_for_our_address(__u16 type, const __u8* ip, const __u8* end) {
  if (type == ETH_P_IP && ip + 20 <= end && is_ours(XDP_KEY_IPV4, ip + 16, 4)) return 1;
  if (type == ETH_P_IPV6 && ip + 40 <= end && is_ours(XDP_KEY_IPV6, ip + 24, 16)) return 1;
  return is_ours(XDP_KEY_ANY_ADDRESS, 0, 0);
}

static __always_inline int is_sifted_out(const __u8* udp, const __u8* end, __u32 queue) {
  const struct xdp_key key = {.kind = XDP_KEY_SIEVE};
  const struct xdp_sieve* sieve = bpf_map_lookup_elem(&ours, &key);
  if (sieve == 0 || udp + 20 > end) return 0;
  const __u32 discriminator = bpf_ntohl(*(const __u32*)(udp + 16));
  if (discriminator == 0 ? sieve->passes_zero
                         : (discriminator * sieve->factor ^ sieve->mask) <= sieve->highest)
    return 0;
  return bpf_map_lookup_elem(&xsks_map, &queue) != 0;
}

SEC("xdp")
int bfdx_filter(struct xdp_md* context) {
  const __u8* frame = (const __u8*)(long)context->data;
  const __u8* end = (const __u8*)(long)context->data_end;
  if (frame + ETH_HLEN > end) return XDP_PASS;
  __u16 type = load_16(frame + 12);
  const __u8* ip = frame + ETH_HLEN;
#pragma unroll
  for (int i = 0; i < MOST_TAGS && (type == ETH_P_8021Q || type == ETH_P_8021AD); ++i) {
    if (ip + 4 > end) return XDP_PASS;
    type = load_16(ip + 2);
    ip += 4;
  }
  for (int i = 0; i < MOST_LABELS && type == ETH_P_MPLS_UC; ++i) {
    if (ip + 5 > end) return XDP_PASS;
    const __u32 label = (__u32)load_16(ip) << 4 | ip[2] >> 4;
    if (ip[2] & 1) type = ip[4] >> 4 == 6 ? ETH_P_IPV6 : ETH_P_IP;
    if (label != 0 && label != 2 && !is_ours(XDP_KEY_LABEL, &label, sizeof label)) return XDP_PASS;
    ip += 4;
  }

  const __u8* udp = type == ETH_P_IP ? udp_of_ipv4(ip, end) : type == ETH_P_IPV6 ? udp_of_ipv6(ip, end) : 0;
  if (udp == 0 || udp + 8 > end) return XDP_PASS;
  const __u16 port = load_16(udp + 2);
  const int micro = port == 6784 && is_ours(XDP_KEY_MICRO, 0, 0);
  const int request = port == 7784 && is_ours(XDP_KEY_REFLECTOR, 0, 0);
  const int reply = port >= 49152 && load_16(udp) == 7784 && is_ours(XDP_KEY_INITIATOR, 0, 0);
  if (port != 3784 && port != 3785 && port != 4784 && !micro && !request && !reply) return XDP_PASS;
  if (!(frame[0] & 1 ? micro || is_ours(XDP_KEY_ANY_GROUP_MAC, 0, 0) : is_ours(XDP_KEY_MAC, frame, ETH_ALEN)))
    return XDP_PASS;
  if ((port == 4784 || request || reply) && !is_for_our_address(type, ip, end)) return XDP_PASS;
  if (port != 3785 && !request && is_sifted_out(udp, end, context->rx_queue_index)) return XDP_DROP;
  // With no socket, as after a crash, the kernel gets its BFD back.
  return bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS);
}
