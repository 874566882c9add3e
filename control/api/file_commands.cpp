#include "control/api/file_commands.h"

#include <fmt/core.h>
#include <malloc.h>

#include "control/api/edit_report.h"
#include "control/base/text.h"
#include "dataplane/os/threads.h"

namespace bfdx {

FileCommands::FileCommands(asio::io_context& io, CommandTable& commands, const Config& config,
                           SessionTable& table, OperatorSessions& sessions)
    : config_{config}, table_{table}, sessions_{sessions}, checking_{io, [this] { go_on(); }} {
  commands.add("add file", std::bind_front(&FileCommands::receive, this, &SessionFile::add_to));
  commands.add("delete file", std::bind_front(&FileCommands::receive, this, &SessionFile::delete_from));
}

void FileCommands::receive(Action action, Section& request, const std::shared_ptr<Client>& client) {
  const std::uint32_t id = client->id();
  const auto earlier = uploads_.find(id);
  // Taken out, so that a refused piece ends the file.
  Upload upload = earlier != uploads_.end() ? std::exchange(earlier->second, {}) : Upload{};
  upload.size += upload.pieces.emplace_back(request.text("text").value_or("")).size();
  const bool more = request.flag("more").value_or(false);
  std::string name = request.text("name").value_or("text");
  request.finish();
  if (upload.size > kLargestText)
    throw InputError{fmt::format("the file is larger than the limit of {} bytes", kLargestText)};
  if (more) {
    if (earlier == uploads_.end()) client->on_close([this, id] { uploads_.erase(id); });
    uploads_[id] = std::move(upload);
    return client->reply({Value::Table{}});
  }
  jobs_.push_back({action, client, std::move(name), std::move(upload)});
  checking_.within(0s);
}

SessionFile FileCommands::read(Job& job, std::size_t max_sessions) {
  set_up_side_thread("bfdx-file");
  give_way_to_other_threads();
  // The allocator would keep what the reading took, whether or not the file is refused.
  struct Trimmer {
    ~Trimmer() { malloc_trim(0); }
  } const trimmer;
  std::string text;
  text.reserve(job.upload.size);
  for (const std::string& piece : std::exchange(job.upload.pieces, {})) text += piece;
  return {job.name, std::move(text), {job.ports, job.profiles}, max_sessions};
}

void FileCommands::go_on() {
  if (jobs_.empty()) return;
  checking_.within(1ms);
  Job& job = jobs_.front();
  try {
    if (!job.reading.valid()) {
      job.ports = config_.ports;
      job.profiles = config_.profiles;
      job.reading = std::async(std::launch::async, read, std::ref(job), config_.daemon.max_sessions);
    }
    if (job.reading.wait_for(0s) == std::future_status::timeout) return;
    apply(job);
  } catch (const InputError& error) {
    job.client->refuse(error.what());
  } catch (const std::system_error& error) {
    job.client->refuse(fmt::format("no thread could be started to read the file: {}", error.what()));
  } catch (const std::bad_alloc&) {
    job.client->refuse("there is not enough memory for so large a file");
  }
  jobs_.pop_front();
}

void FileCommands::apply(Job& job) {
  const SessionFile file = job.reading.get();
  if (job.ports != config_.ports || job.profiles != config_.profiles)
    throw InputError{"a reload has changed the ports or profiles while the file was read; try again"};
  const auto answer = [&registry = table_, client = job.client](const SessionFile::Outcome& outcome,
                                                                const std::string& not_stored) {
    if (!not_stored.empty()) return client->refuse(kNotStored + not_stored);
    Value result;
    result.set("sessions", outcome.sessions);
    result.set("shared", outcome.shared);
    result.set("note", registry.load_advice());
    client->reply(result);
  };
  (file.*job.action)({table_, sessions_, config_.daemon.max_sessions, [this] { table_.pass_on_events(); }},
                     answer);
  table_.settle_long_change();
}

}  // namespace bfdx
