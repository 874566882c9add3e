#include "control/registry/state_file.h"

#include <fcntl.h>
#include <malloc.h>
#include <spdlog/spdlog.h>

#include <asio/io_context.hpp>
#include <asio/post.hpp>
#include <filesystem>

#include "control/base/text.h"
#include "dataplane/os/file_descriptor.h"

namespace bfdx {
namespace {

constexpr std::size_t kLargestFile = std::size_t{4} << 30U;
/// Its table took many times this, which the allocator would keep.
constexpr std::size_t kLargeFile = 256 << 10;

/// After a crash at any point the path holds the old bytes or the new.
bool replace_file(const std::string& path, std::string_view bytes) {
  const std::string temporary = path + ".new";
  // Closed to others, as it may hold keys.
  const FileDescriptor file{
      open(temporary.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOFOLLOW | O_CLOEXEC, 0600)};
  if (!file) return false;
  while (!bytes.empty()) {
    const ssize_t written = write(file.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return false;
    if (written > 0) bytes.remove_prefix(written);
  }
  if (fsync(file.get()) != 0 || rename(temporary.c_str(), path.c_str()) != 0) return false;
  const FileDescriptor directory{
      open(std::filesystem::path{path}.parent_path().c_str(), O_DIRECTORY | O_CLOEXEC)};
  return directory && fsync(directory.get()) == 0;
}

}  // namespace

StateFile::StateFile(asio::io_context& io, std::string path, int version, std::function<Value()> contents)
    : StateFile{io, std::move(path), version, [contents = std::move(contents)]() -> Builder {
                  return [table = contents()]() mutable { return std::move(table); };
                }} {}

StateFile::StateFile(asio::io_context& io, std::string path, int version, std::function<Builder()> snapshot)
    : io_{io}, path_{std::move(path)}, version_{version}, snapshot_{std::move(snapshot)} {}

StateFile::~StateFile() {
  if (writer_.joinable()) writer_.join();
}

void StateFile::load(const std::function<void(const Value&)>& read) {
  if (access(path_.c_str(), F_OK) != 0 && errno == ENOENT) return;
  try {
    const Value table = parse_json(read_file(path_, kLargestFile));
    const auto* version = table.get<std::int64_t>("version");
    if (version == nullptr || *version < 1) throw InputError{"it has no format version"};
    if (*version > version_) throw InputError{fmt::format("its format {} is from a later release", *version)};
    read(table);
  } catch (const InputError& error) {
    fault_ = fmt::format(
        "{} cannot be used: {}; it is left untouched, so repair or remove it and start bfdxd again",
        printable(path_), error.what());
    spdlog::error(fault_);
  }
}

void StateFile::save(Done done) {
  if (!fault_.empty()) {
    if (done) done(fault_);
    return;
  }
  waiting_.push_back(std::move(done));
  if (!writer_.joinable()) start_writing();
}

void StateFile::remove() {
  finish();
  if (fault_.empty()) unlink(path_.c_str());
}

void StateFile::finish() {
  while (writer_.joinable()) finish_writing();
}

void StateFile::start_writing() {
  being_written_ = std::exchange(waiting_, {});
  write_in_progress_ = std::make_shared<bool>();
  try {
    writer_ =
        std::thread{[this, build = snapshot_(), this_write = std::weak_ptr{write_in_progress_}]() mutable {
          if (write_out(std::move(build)) > kLargeFile) malloc_trim(0);
          asio::post(io_, [this, this_write] {
            if (!this_write.expired()) finish_writing();
          });
        }};
  } catch (const std::system_error&) {
    write_out(snapshot_());  // With no thread to be had, late is better than lost.
    finish_writing();
  }
}

std::size_t StateFile::write_out(Builder build) {
  Value table = std::exchange(build, {})();
  table.set("version", version_);
  const std::string text = format_json(table) + '\n';
  write_error_ =
      replace_file(path_, text) ? "" : fmt::format("cannot write {}: {}", printable(path_), strerror(errno));
  return text.size();
}

void StateFile::finish_writing() {
  if (writer_.joinable()) writer_.join();
  write_in_progress_.reset();
  const std::string error = write_error_;
  const std::vector<Done> finished = std::exchange(being_written_, {});
  if (!error.empty()) spdlog::error(error);
  if (!waiting_.empty()) start_writing();
  for (const Done& done : finished) {
    if (done) done(error);
  }
}

}  // namespace bfdx
