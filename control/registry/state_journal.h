#pragma once

#include <deque>
#include <optional>
#include <span>

#include "control/base/alarm.h"
#include "control/base/side_job.h"
#include "control/base/value.h"

namespace bfdx {

/// A state file of many records, in which a change costs the same however many there are. Its first line is a
/// JSON table with a list of them all. Each further line has the same form, and lists those that one save has
/// changed. Lines are synced one by one, so a crash can tear only the last, which was never confirmed.
/// When the changes outnumber the records, the file is replaced.
///
/// Records are formatted a few in each turn of the event loop, and written on another thread. A file that is
/// damaged, or from a later release, is left as it is and never written.
class StateJournal {
 public:
  using Key = std::uint64_t;
  /// Gets the empty string, or why the file was not written.
  using Done = std::function<void(const std::string& error)>;

  class Records {
   public:
    virtual ~Records() = default;
    /// The lowest key from `first` on that has a record.
    virtual std::optional<Key> key_from(Key first) const = 0;
    /// As it is now. For one that has gone, a record that says so.
    virtual Value record(Key key) const = 0;
    /// Any members that each line has beside its list.
    virtual Value::Table other_members() { return {}; }
  };

  StateJournal(asio::io_context& io, std::string path, int version, std::string list_name, Records& records);

  /// Passes the lines, if there is a file, to `read`, which throws InputError if they are damaged.
  void load(const std::function<void(const Value& table, std::span<const Value> changes)>& read);

  /// A record has come, changed or gone.
  void note(Key key);
  /// Any may have.
  void note_all();
  /// Stores what has been noted, all or none. Saves that are asked for while one is running are made as one.
  void save(Done done = {});
  /// Waits until every save that was asked for is on disk.
  void finish();
  /// The same, and leaves the file as one line.
  void compact();

  /// Why the file cannot be used, or the empty string.
  const std::string& fault() const { return fault_; }

 private:
  /// In blocks, since growing one long string would hold up the event loop.
  struct Text {
    void add(std::string_view more);

    std::vector<std::string> blocks;
    std::size_t size = 0;
  };
  struct Line {
    Text text;
    std::size_t records = 0;
  };
  /// The next file. Records change while its table is listed, so the lines since it began go after that.
  struct Rewrite {
    Line table;
    std::optional<Key> next = 0;  ///< Empty once the table is whole.
    std::vector<Line> changes;
  };

  void step();
  bool has_work() const;
  bool outnumbers_table(std::size_t changes) const;
  void list_more(Rewrite& rewrite);
  /// Returns whether `changes_` has all that was noted.
  bool list_noted();
  void add_record(Line& line, Key key) const;
  void end_line(Line& line);
  void append_changes();
  void replace_file();
  void confirm();

  const std::string path_;
  const int version_;
  const std::string list_name_;
  Records& records_;
  std::string fault_;

  // The file, as it will be after the write that is under way.
  bool appendable_ = false;  ///< It lacks only what is in `noted_` and `changes_`.
  std::size_t file_size_ = 0;
  std::size_t records_in_table_ = 0;
  std::size_t changes_in_file_ = 0;

  std::deque<Key> noted_;
  Line changes_;
  std::optional<Rewrite> rewrite_;
  std::vector<Done> waiting_;
  std::vector<Done> being_written_;
  std::string write_error_;
  Alarm stepping_;
  SideJob writer_;
};

}  // namespace bfdx
