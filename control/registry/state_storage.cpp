#include "control/registry/state_storage.h"

#include <spdlog/spdlog.h>
#include <sys/stat.h>

#include <filesystem>

#include "control/base/text.h"
#include "dataplane/os/file_descriptor.h"

namespace bfdx {
namespace {

constexpr std::size_t kLargestFile = std::size_t{4} << 30U;

bool write_durably(const FileDescriptor& file, std::span<const std::string> pieces) {
  for (std::string_view bytes : pieces) {
    while (!bytes.empty()) {
      const ssize_t written = write(file.get(), bytes.data(), bytes.size());
      if (written < 0 && errno != EINTR) return false;
      if (written > 0) bytes.remove_prefix(written);
    }
  }
  return fsync(file.get()) == 0;
}

std::string cannot_write(const std::string& path, const char* cause = strerror(errno)) {
  return fmt::format("cannot write {}: {}", printable(path), cause);
}

}  // namespace

std::optional<std::string> read_state(const std::string& path) {
  if (access(path.c_str(), F_OK) != 0 && errno == ENOENT) return std::nullopt;
  return read_file(path, kLargestFile);
}

int format_version(const Value& table, int latest) {
  const auto* version = table.get<std::int64_t>("version");
  if (version == nullptr || *version < 1) throw InputError{"it has no format version"};
  if (*version > latest) throw InputError{fmt::format("its format {} is from a later release", *version)};
  return static_cast<int>(*version);
}

std::string report_unusable(const std::string& path, const InputError& error) {
  std::string fault =
      fmt::format("{} cannot be used: {}; it is left untouched, so repair or remove it and start bfdxd again",
                  printable(path), error.what());
  spdlog::error(fault);
  return fault;
}

std::string replace_state(const std::string& path, std::span<const std::string> pieces) {
  const std::string temporary = path + ".new";
  // Closed to others, as it may hold keys.
  const FileDescriptor file{
      open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600)};
  if (!file || !write_durably(file, pieces) || rename(temporary.c_str(), path.c_str()) != 0)
    return cannot_write(path);
  const FileDescriptor directory{
      open(std::filesystem::path{path}.parent_path().c_str(), O_DIRECTORY | O_CLOEXEC)};
  return directory && fsync(directory.get()) == 0 ? "" : cannot_write(path);
}

std::string append_to_state(const std::string& path, std::size_t size, std::span<const std::string> pieces) {
  const FileDescriptor file{open(path.c_str(), O_WRONLY | O_APPEND | O_NOFOLLOW | O_CLOEXEC)};
  struct stat status{};
  if (!file || fstat(file.get(), &status) != 0) return cannot_write(path);
  if (static_cast<std::size_t>(status.st_size) != size)
    return cannot_write(path, "something else has changed it");
  if ((status.st_mode & (S_IRWXG | S_IRWXO)) != 0) return cannot_write(path, "it is open to other users");
  return write_durably(file, pieces) ? "" : cannot_write(path);
}

}  // namespace bfdx
