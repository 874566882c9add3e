#pragma once

#include "control/base/side_job.h"
#include "control/base/value.h"

namespace bfdx {

/// A JSON file in the state directory, with a format version. It is replaced atomically, and off the control
/// thread. One that is damaged, or from a later release, is left as it is and never written.
class StateFile {
 public:
  /// Gets the empty string, or why the file was not written.
  using Done = std::function<void(const std::string& error)>;

  /// `contents` gives the table to store. The version is added to it.
  StateFile(asio::io_context& io, std::string path, int version, std::function<Value()> contents);
  StateFile(const StateFile&) = delete;
  StateFile& operator=(const StateFile&) = delete;

  /// Passes the stored table, if there is one, to `read`, which throws InputError if it is damaged.
  void load(const std::function<void(const Value&)>& read);
  /// Saves that are asked for while one is running are made as one.
  void save(Done done = {});
  /// Once it has served its purpose. One that cannot be used stays.
  void remove();
  /// Waits until every save that was asked for is on disk.
  void finish();

  /// Why the file cannot be used, or the empty string.
  const std::string& fault() const { return fault_; }

 private:
  void start_writing();
  void finish_writing();

  std::string path_;
  int version_;
  std::function<Value()> contents_;
  std::string fault_;
  std::vector<Done> waiting_;
  std::vector<Done> being_written_;
  std::string write_error_;
  SideJob writer_;
};

}  // namespace bfdx
