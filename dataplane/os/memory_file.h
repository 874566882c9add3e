#pragma once

#include <sys/mman.h>

#include <span>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {

/// Empty if it cannot be made.
inline FileDescriptor file_in_memory(const char* name, std::span<const std::byte> content) {
  FileDescriptor file{memfd_create(name, MFD_CLOEXEC)};
  if (write(file.get(), content.data(), content.size()) != std::ssize(content)) return {};
  return file;
}

}  // namespace bfdx
