#pragma once

#include <sys/eventfd.h>

#include <cerrno>
#include <system_error>

#include "dataplane/os/file_descriptor.h"

namespace bfdx {

/// Wakes a thread that polls fd(). Neither ringing nor clearing ever blocks.
class Doorbell {
 public:
  Doorbell() : fd_{eventfd(0, EFD_NONBLOCK | EFD_CLOEXEC)} {
    if (!fd_) throw std::system_error{errno, std::generic_category(), "cannot make an eventfd"};
  }

  int fd() const { return fd_.get(); }
  void ring() const { eventfd_write(fd_.get(), 1); }
  void clear() const {
    eventfd_t rings = 0;
    eventfd_read(fd_.get(), &rings);
  }

 private:
  FileDescriptor fd_;
};

}  // namespace bfdx
