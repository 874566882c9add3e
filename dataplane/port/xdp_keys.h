#pragma once

// The keys of the XDP filter's map of what is this host's. Both C and C++ read this.

enum xdp_key_kind {
  XDP_KEY_MAC,
  XDP_KEY_ANY_GROUP_MAC,
  XDP_KEY_IPV4,
  XDP_KEY_IPV6,
  XDP_KEY_ANY_ADDRESS,
  XDP_KEY_LABEL,  // In host byte order.
  XDP_KEY_SIEVE,  // The only one whose value is read.
  XDP_KEY_MICRO,
  XDP_KEY_REFLECTOR,
  XDP_KEY_INITIATOR,
};

struct xdp_key {
  unsigned int kind;
  unsigned char bytes[16];  // Zero-filled.
};

// As bfdx::Sieve.
struct xdp_sieve {
  unsigned int factor;
  unsigned int mask;
  unsigned int highest;
  unsigned int passes_zero;
};

#define XDP_MOST_KEYS 65536
