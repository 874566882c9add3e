#pragma once

#include <span>

#include "dataplane/status/cells.h"

namespace bfdx {

/// Starts loading the cache lines of `Size` bytes. It never faults. GCC takes its own builtin to have no
/// effect, and may drop a loop or a function that does nothing else.
template <std::size_t Size = 1>
[[gnu::always_inline]] inline void prefetch(const void* start) {
#pragma GCC unroll 8
  for (std::size_t at = 0; at < Size; at += kCacheLine)
    asm volatile("prefetcht0 %0" : : "m"(static_cast<const char*>(start)[at]));
}

/// The same for lines that readers on other cores may hold.
template <std::size_t Size = 1>
[[gnu::always_inline]] inline void prefetch_to_write(const void* start) {
#pragma GCC unroll 8
  for (std::size_t at = 0; at < Size; at += kCacheLine)
    asm volatile("prefetchw %0" : : "m"(static_cast<const char*>(start)[at]));
}

/// For items that each need many lines. A CPU drops the prefetches that it has no room for, so only those of
/// the next few may be under way.
template <typename Item>
[[gnu::always_inline]] inline void visit_fetching_ahead(std::span<Item> items, auto fetch, auto visit) {
  constexpr std::size_t kAhead = 3;
  for (std::size_t i = 0; i < items.size() + kAhead; ++i) {
    if (i < items.size()) fetch(items[i]);
    if (i >= kAhead) visit(items[i - kAhead]);
  }
}

}  // namespace bfdx
