#include "control/api/reload.h"

#include <malloc.h>
#include <spdlog/spdlog.h>

#include <utility>

#include "dataplane/os/threads.h"

namespace bfdx {
namespace {

constexpr Duration kCheckPeriod = 1ms;

Config read_config(const std::string& path) {
  set_up_side_thread("bfdx-reload");
  give_way_to_other_threads();
  return load_config(path);
}

}  // namespace

Reload::Reload(asio::io_context& io, std::string config_path, Steps steps)
    : config_path_{std::move(config_path)},
      steps_{std::move(steps)},
      checking_{io, [this] { check(); }},
      discarding_{io} {}

void Reload::request(std::shared_ptr<Client> client) {
  if (!abandoned_for_.empty()) return refuse({std::move(client)}, abandoned_for_);
  waiting_.push_back(std::move(client));
  go_on();
}

void Reload::hold(std::function<void()> idle) {
  held_ = true;
  idle_ = std::move(idle);
  go_on();
}

void Reload::resume() {
  held_ = false;
  go_on();
}

void Reload::abandon(std::string cause) {
  abandoned_for_ = std::move(cause);
  idle_ = {};
  refuse(std::exchange(being_served_, {}), abandoned_for_);
  refuse(std::exchange(waiting_, {}), abandoned_for_);
}

void Reload::go_on() {
  if (!being_served_.empty()) return;
  if (idle_) return std::exchange(idle_, {})();
  if (!held_ && !waiting_.empty()) start_reading();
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
  auto config = std::make_shared<Config>();
  try {
    *config = reading_.get();
    const Value result = steps_.apply(*config);
    steps_.ended({});
    for (const auto& client : std::exchange(being_served_, {})) {
      if (client) client->reply(result);
    }
  } catch (const InputError& refusal) {
    fail(refusal.what());
  }
  discard(std::move(config));
  go_on();
}

void Reload::discard(std::shared_ptr<Config> config) {
  discarding_.finish();
  discarding_.start([config = std::move(config), caller = std::this_thread::get_id()]() mutable {
    if (std::this_thread::get_id() != caller) give_way_to_other_threads();
    config.reset();
    malloc_trim(0);  // The allocator would keep what the reading took, whether or not the file was refused.
  });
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
