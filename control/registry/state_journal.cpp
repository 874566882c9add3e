#include "control/registry/state_journal.h"

#include <spdlog/spdlog.h>

#include <utility>

#include "control/base/text.h"
#include "control/registry/state_storage.h"

namespace bfdx {
namespace {

constexpr int kRecordsPerTurn = 32;
/// So few are not worth a new file, however small its table.
constexpr std::size_t kFewChanges = 1024;
/// The allocator maps blocks of this size one by one, and so gives them back.
constexpr std::size_t kTextBlockSize = 1 << 20;

struct StoredLines {
  std::vector<Value> values;
  bool ends_cleanly = false;
};

StoredLines parse_lines(std::string_view text, const std::string& path, int latest_version) {
  StoredLines lines{.ends_cleanly = text.ends_with('\n')};
  std::string_view rest = text;
  const auto take_line = [&rest] {
    const std::string_view line = rest.substr(0, rest.find('\n'));
    rest.remove_prefix(std::min(line.size() + 1, rest.size()));
    return line;
  };
  try {
    lines.values.push_back(parse_json(take_line()));
  } catch (const InputError&) {
    // An editor may have spread the table over many lines.
    lines.values.push_back(parse_json(text));
    rest = {};
    lines.ends_cleanly = false;
  }
  lines.ends_cleanly &= format_version(lines.values.front(), latest_version) == latest_version;
  for (std::size_t number = 2; !rest.empty(); ++number) {
    const std::string_view line = take_line();
    if (trim(line).empty()) continue;
    try {
      lines.values.push_back(parse_json(line));
    } catch (const InputError& error) {
      if (!rest.empty()) throw InputError{fmt::format("line {} is {}", number, error.what())};
      spdlog::warn("{} ends in an unfinished change, which is left out", printable(path));
      lines.ends_cleanly = false;
    }
  }
  return lines;
}

}  // namespace

void StateJournal::Text::add(std::string_view more) {
  if (blocks.empty()) blocks.emplace_back();
  if (blocks.back().size() + more.size() > std::max(blocks.back().capacity(), kTextBlockSize / 16))
    blocks.emplace_back().reserve(kTextBlockSize);
  blocks.back() += more;
  size += more.size();
}

StateJournal::StateJournal(asio::io_context& io, std::string path, int version, std::string list_name,
                           Records& records)
    : path_{std::move(path)},
      version_{version},
      list_name_{std::move(list_name)},
      records_{records},
      stepping_{io, [this] { step(); }},
      writer_{io} {}

void StateJournal::load(const std::function<void(const Value&, std::span<const Value>)>& read) try {
  std::optional<std::string> text = read_state(path_);
  if (!text) return;
  file_size_ = text->size();
  const StoredLines lines = parse_lines(std::string{std::move(*text)}, path_, version_);
  const auto records_in = [this](const Value& line) {
    const auto* list = line.get<Value::List>(list_name_);
    return list != nullptr ? list->size() : 0;
  };
  const auto changes = std::span{lines.values}.subspan(1);
  records_in_table_ = records_in(lines.values.front());
  for (const Value& line : changes) changes_in_file_ += std::max<std::size_t>(records_in(line), 1);
  appendable_ = lines.ends_cleanly;
  read(lines.values.front(), changes);
  if (!appendable_) save();  // Now, so that the first change does not wait for it.
} catch (const InputError& error) {
  fault_ = report_unusable(path_, error);
  note_all();
  waiting_.clear();
}

void StateJournal::note(Key key) {
  if (!rewrite_ && (!appendable_ || outnumbers_table(noted_.size()))) return note_all();
  noted_.push_back(key);
}

void StateJournal::note_all() {
  appendable_ = false;
  noted_.clear();
  changes_ = {};
  rewrite_.reset();
}

void StateJournal::save(Done done) {
  if (!fault_.empty()) {
    if (done) done(fault_);
    return;
  }
  // Without `done` the caller may be an observer, in the middle of somebody else's change.
  const bool awaited = static_cast<bool>(done);
  waiting_.push_back(std::move(done));
  awaited ? step() : stepping_.within(0s);
}

void StateJournal::finish() {
  while (writer_.busy() || !waiting_.empty()) writer_.busy() ? writer_.finish() : step();
}

void StateJournal::compact() {
  finish();
  if (changes_in_file_ == 0) return;
  note_all();
  save();
  finish();
}

bool StateJournal::outnumbers_table(std::size_t changes) const {
  return changes > std::max(records_in_table_, kFewChanges);
}

bool StateJournal::has_work() const {
  return (rewrite_ && rewrite_->next) || (!writer_.busy() && (rewrite_ || !waiting_.empty()));
}

void StateJournal::step() {
  if (!has_work()) return;
  if (!rewrite_ && (!appendable_ || outnumbers_table(changes_in_file_))) {
    rewrite_ = Rewrite{};
    rewrite_->table.text.add(fmt::format(R"({{"version":{},"{}":[)", version_, list_name_));
  }
  if (rewrite_ && rewrite_->next) list_more(*rewrite_);
  if (!writer_.busy()) {
    // A line ends only when nothing is noted, so the file always shows the records of one moment.
    if (rewrite_ && !rewrite_->next) {
      if (list_noted()) replace_file();
    } else if (appendable_ && !waiting_.empty() && list_noted()) {
      append_changes();
    }
  }
  if (has_work()) stepping_.within(0s);
}

void StateJournal::list_more(Rewrite& rewrite) {
  for (int i = 0; i < kRecordsPerTurn; ++i) {
    rewrite.next = records_.key_from(*rewrite.next);
    if (!rewrite.next) return end_line(rewrite.table);
    add_record(rewrite.table, (*rewrite.next)++);
  }
}

bool StateJournal::list_noted() {
  for (int i = 0; i < kRecordsPerTurn && !noted_.empty(); ++i, noted_.pop_front())
    add_record(changes_, noted_.front());
  return noted_.empty();
}

void StateJournal::add_record(Line& line, Key key) const {
  if (line.text.size == 0) line.text.add(fmt::format(R"({{"{}":[)", list_name_));
  if (line.records++ != 0) line.text.add(",");
  line.text.add(format_json(records_.record(key)));
}

void StateJournal::end_line(Line& line) {
  line.text.add("]");
  for (const auto& [key, value] : records_.other_members())
    line.text.add(fmt::format(R"(,"{}":{})", key, format_json(value)));
  line.text.add("}\n");
}

void StateJournal::append_changes() {
  being_written_ = std::exchange(waiting_, {});
  if (changes_.records == 0) {
    write_error_.clear();
    return confirm();
  }
  end_line(changes_);
  if (rewrite_) rewrite_->changes.push_back(changes_);
  changes_in_file_ += changes_.records;
  const std::size_t size = std::exchange(file_size_, file_size_ + changes_.text.size);
  writer_.start(
      [this, size, line = std::exchange(changes_, {})] {
        write_error_ = append_to_state(path_, size, line.text.blocks);
      },
      [this] {
        if (write_error_.empty()) return confirm();
        spdlog::warn("{}; writing it afresh", write_error_);
        note_all();
        waiting_.insert(waiting_.begin(), being_written_.begin(), being_written_.end());
        being_written_.clear();
        stepping_.within(0s);
      });
}

void StateJournal::replace_file() {
  Rewrite rewrite = *std::exchange(rewrite_, {});
  if (changes_.records != 0) {
    end_line(changes_);
    rewrite.changes.push_back(std::exchange(changes_, {}));
  }
  appendable_ = true;
  file_size_ = rewrite.table.text.size;
  records_in_table_ = rewrite.table.records;
  changes_in_file_ = 0;
  std::vector<std::string> blocks = std::move(rewrite.table.text.blocks);
  for (Line& line : rewrite.changes) {
    file_size_ += line.text.size;
    changes_in_file_ += line.records;
    std::ranges::move(line.text.blocks, std::back_inserter(blocks));
  }
  being_written_ = std::exchange(waiting_, {});
  writer_.start([this, blocks = std::move(blocks)] { write_error_ = replace_state(path_, blocks); },
                [this] {
                  if (!write_error_.empty()) {
                    spdlog::error(write_error_);
                    note_all();
                  }
                  confirm();
                });
}

void StateJournal::confirm() {
  const std::string error = write_error_;
  for (const Done& done : std::exchange(being_written_, {})) {
    if (done) done(error);
  }
  if (has_work()) stepping_.within(0s);
}

}  // namespace bfdx
