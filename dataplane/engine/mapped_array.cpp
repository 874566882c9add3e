#include "dataplane/engine/mapped_array.h"

#include <linux/mempolicy.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>

namespace bfdx {
namespace {

constexpr std::size_t kPage = 4096;
constexpr std::size_t kHugePage = 2 << 20;

}  // namespace

Mapping::Mapping(std::size_t size, Pages pages) : mapped_size_{size + 2 * kHugePage} {
  base_ =
      mmap(nullptr, mapped_size_, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
  if (base_ == MAP_FAILED)
    throw std::system_error{errno, std::generic_category(), "cannot map session memory"};
  data_ = static_cast<std::byte*>(base_) + (kHugePage - reinterpret_cast<std::uintptr_t>(base_) % kHugePage);
  madvise(base_, mapped_size_, pages == Pages::Huge && size >= kHugePage ? MADV_HUGEPAGE : MADV_NOHUGEPAGE);
}

Mapping::~Mapping() { munmap(base_, mapped_size_); }

// Both are hints. Where the kernel lacks one, the first touch decides.
void Mapping::populate(std::size_t offset, std::size_t size) const {
  madvise(data_ + offset / kPage * kPage, size + offset % kPage, MADV_POPULATE_WRITE);
}

void Mapping::prefer_node(std::size_t offset, std::size_t size, int node) const {
  if (node < 0 || node >= 64) return;
  const unsigned long nodes = 1UL << static_cast<unsigned>(node);
  syscall(SYS_mbind, data_ + offset / kPage * kPage, size + offset % kPage, MPOL_PREFERRED, &nodes, 65,
          MPOL_MF_MOVE);
}

}  // namespace bfdx
