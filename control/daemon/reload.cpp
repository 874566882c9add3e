#include "control/daemon/reload.h"

#include <malloc.h>
#include <spdlog/spdlog.h>

#include <utility>

#include "dataplane/port/threads.h"

namespace bfdx {
namespace {

constexpr Duration kCheckPeriod = 1ms;
constexpr std::string_view kStopping = "bfdxd is stopping";

Config read_config(const std::string& path) {
  set_up_side_thread("bfdx-reload");
  // Parsing leaves several times the sessions' own memory free, whether or not the file is refused.
  struct Trimmer {
    ~Trimmer() { malloc_trim(0); }
  } const trimmer;
  return load_config(path);
}

}  // namespace

Reload::Reload(asio::io_context& io, std::string config_path, Steps steps)
    : config_path_{std::move(config_path)}, steps_{std::move(steps)}, checking_{io, [this] { check(); }} {}

void Reload::request(std::shared_ptr<Client> client) {
  if (abandoned_) return refuse({std::move(client)}, kStopping);
  waiting_.push_back(std::move(client));
  if (being_served_.empty()) start_reading();
}

void Reload::finish() {
  while (!being_served_.empty()) apply();
}

void Reload::abandon() {
  abandoned_ = true;
  refuse(std::exchange(being_served_, {}), kStopping);
  refuse(std::exchange(waiting_, {}), kStopping);
}

void Reload::start_reading() {
  being_served_ = std::exchange(waiting_, {});
  steps_.begun();
  try {
    reading_ = std::async(std::launch::async, read_config, config_path_);
  } catch (const std::system_error& error) {
    return fail(fmt::format("no thread could be started to read the file: {}", error.what()));
  }
  checking_.within(kCheckPeriod);
}

void Reload::check() {
  if (being_served_.empty()) return;
  if (reading_.wait_for(0s) == std::future_status::timeout) return checking_.within(kCheckPeriod);
  apply();
}

void Reload::apply() {
  try {
    const Value result = steps_.apply(reading_.get());
    steps_.ended({});
    for (const auto& client : std::exchange(being_served_, {})) {
      if (client) client->reply(result);
    }
  } catch (const InputError& refusal) {
    fail(refusal.what());
  }
  malloc_trim(0);  // For what was read, and the comparison with it.
  if (!waiting_.empty()) start_reading();
}

void Reload::fail(std::string_view cause) {
  steps_.ended(cause);
  refuse(std::exchange(being_served_, {}), cause);
}

void Reload::refuse(const Askers& askers, std::string_view cause) {
  if (std::ranges::count(askers, nullptr) != 0) spdlog::error("not reloaded: {}", cause);
  for (const auto& client : askers) {
    if (client) client->refuse(cause);
  }
}

}  // namespace bfdx
