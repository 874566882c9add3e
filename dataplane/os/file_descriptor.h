#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <utility>

namespace bfdx {

class FileDescriptor {
 public:
  FileDescriptor() = default;
  explicit FileDescriptor(int fd) : fd_{fd} {}
  FileDescriptor(FileDescriptor&& other) noexcept : fd_{other.release()} {}
  FileDescriptor& operator=(FileDescriptor other) noexcept {
    std::swap(fd_, other.fd_);
    return *this;
  }
  ~FileDescriptor() {
    if (fd_ >= 0) close(fd_);
  }

  /// Another descriptor for the same open file. Empty if `fd` is none, or the process has too many.
  static FileDescriptor copy_of(int fd) { return FileDescriptor{fcntl(fd, F_DUPFD_CLOEXEC, 0)}; }

  int get() const { return fd_; }
  int release() { return std::exchange(fd_, -1); }
  explicit operator bool() const { return fd_ >= 0; }

 private:
  int fd_ = -1;
};

}  // namespace bfdx
