#include "control/registry/state_file.h"

#include <spdlog/spdlog.h>
#include <unistd.h>

#include <utility>

#include "control/registry/state_storage.h"

namespace bfdx {

StateFile::StateFile(asio::io_context& io, std::string path, int version, std::function<Value()> contents)
    : path_{std::move(path)}, version_{version}, contents_{std::move(contents)}, writer_{io} {}

void StateFile::load(const std::function<void(const Value&)>& read) try {
  std::optional<std::string> text = read_state(path_);
  if (!text) return;
  const Value table = parse_json(*std::exchange(text, {}));
  format_version(table, version_);
  read(table);
} catch (const InputError& error) {
  fault_ = report_unusable(path_, error);
}

void StateFile::save(Done done) {
  if (!fault_.empty()) {
    if (done) done(fault_);
    return;
  }
  waiting_.push_back(std::move(done));
  if (!writer_.busy()) start_writing();
}

void StateFile::remove() {
  finish();
  if (fault_.empty()) unlink(path_.c_str());
}

void StateFile::finish() {
  while (writer_.busy()) writer_.finish();
}

void StateFile::start_writing() {
  being_written_ = std::exchange(waiting_, {});
  writer_.start(
      [this, table = contents_()]() mutable {
        table.set("version", version_);
        write_error_ = replace_state(path_, std::array{format_json(table), std::string{"\n"}});
      },
      [this] { finish_writing(); });
}

void StateFile::finish_writing() {
  const std::string error = write_error_;
  const std::vector<Done> finished = std::exchange(being_written_, {});
  if (!error.empty()) spdlog::error(error);
  if (!waiting_.empty()) start_writing();
  for (const Done& done : finished) {
    if (done) done(error);
  }
}

}  // namespace bfdx
