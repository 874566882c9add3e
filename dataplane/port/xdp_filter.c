// Sends BFD frames to our AF_XDP sockets, and leaves everything else to the kernel.
#include <linux/bpf.h>
#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/in6.h>

#include <bpf/bpf_endian.h>
#include <bpf/bpf_helpers.h>

// DPDK's driver finds the map by this name, and keys it by queue.
struct {
  __uint(type, BPF_MAP_TYPE_XSKMAP);
  __uint(max_entries, 1024);
  __type(key, __u32);
  __type(value, __u32);
} xsks_map SEC(".maps");

#define MOST_EXTENSION_HEADERS 4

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

SEC("xdp")
int bfdx_filter(struct xdp_md* context) {
  const __u8* frame = (const __u8*)(long)context->data;
  const __u8* end = (const __u8*)(long)context->data_end;
  if (frame + ETH_HLEN + 4 > end) return XDP_PASS;
  __u16 type = load_16(frame + 12);
  const __u8* ip = frame + ETH_HLEN;
  if (type == ETH_P_8021Q) {
    type = load_16(ip + 2);
    ip += 4;
  }

  const __u8* udp = type == ETH_P_IP ? udp_of_ipv4(ip, end) : type == ETH_P_IPV6 ? udp_of_ipv6(ip, end) : 0;
  if (udp == 0 || udp + 8 > end) return XDP_PASS;
  const __u16 port = load_16(udp + 2);
  if (port != 3784 && port != 3785 && port != 4784) return XDP_PASS;
  // With no socket, as after a crash, the kernel gets its BFD back.
  return bpf_redirect_map(&xsks_map, context->rx_queue_index, XDP_PASS);
}
