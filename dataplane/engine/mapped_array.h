#pragma once

#include <cstddef>
#include <cstdint>
#include <type_traits>

namespace bfdx {

/// Zeroed address space that takes memory only where it is used.
class Mapping {
 public:
  enum class Pages : std::uint8_t { Small, Huge };

  Mapping(std::size_t size, Pages pages);
  ~Mapping();
  Mapping(const Mapping&) = delete;
  Mapping& operator=(const Mapping&) = delete;

  void* data() const { return data_; }
  /// Faults a range in without changing it, so that a worker never has to.
  void populate(std::size_t offset, std::size_t size) const;
  /// Asks for a range, and what is already in it, to be on a NUMA node.
  void prefer_node(std::size_t offset, std::size_t size, int node) const;

 private:
  void* base_;
  std::size_t mapped_size_;
  std::byte* data_;
};

/// An array that never moves, sized for the limit and paid for as it fills. It starts as zero bytes.
template <typename T>
class MappedArray {
 public:
  MappedArray(std::size_t size, Mapping::Pages pages) : mapping_{size * sizeof(T), pages} {}

  T& operator[](std::size_t index) const { return static_cast<T*>(mapping_.data())[index]; }
  void populate(std::size_t first, std::size_t count) const {
    mapping_.populate(first * sizeof(T), count * sizeof(T));
  }
  void prefer_node(std::size_t first, std::size_t count, int node) const {
    mapping_.prefer_node(first * sizeof(T), count * sizeof(T), node);
  }

 private:
  static_assert(std::is_trivially_destructible_v<T>);
  Mapping mapping_;
};

}  // namespace bfdx
