#include "control/restart/restart.h"

#include <spdlog/spdlog.h>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/registry/claims.h"
#include "dataplane/protocol/restart_timers.h"

namespace bfdx {
namespace {

using std::chrono::steady_clock;

constexpr std::string_view kUnderWay = "another restart is under way";
constexpr std::size_t kPeersNamed = 10;
/// For deleted sessions to say AdminDown.
constexpr Duration kLongestCalming = 2s;
/// With the check. It reads the config as the next daemon will, so it may also take a whole window.
constexpr Duration kLeastPatience = 60s;

/// Several times what saving and loading that many sessions takes.
Duration default_window(std::size_t sessions) {
  const Duration window = 10s + 1s * static_cast<Duration::rep>(sessions / 10'000);
  return std::min(window, kLongestRestartWindow);
}

std::filesystem::file_time_type written_at(const std::string& path) {
  std::error_code missing;
  return std::filesystem::last_write_time(path, missing);
}

}  // namespace

Restart::Restart(Parts parts)
    : parts_{std::move(parts)},
      table_{parts_.engine.sessions()},
      pace_{parts_.io, table_},
      calming_{parts_.io, [this] { hand_over_when_calm(); }} {}

void Restart::begin(Section& request, const std::shared_ptr<Client>& client) {
  const auto window = request.duration("window", 2s, kLongestRestartWindow);
  const bool forced = request.flag("force").value_or(false);
  request.finish();
  if (!obstacle_.empty()) throw InputError{obstacle_};
  if (!parts_.file.fault().empty()) throw InputError{parts_.file.fault()};
  for (const PortId id : parts_.engine.ports().ids()) {
    const PortStatus port = parts_.engine.ports().status(id);
    if (!forced && port.link.carrier && !port.restart_keeps_link)
      throw InputError{
          fmt::format("not restarted: port {} ({}) {}", port.name, port.driver, kLinkLossAdvice)};
  }

  forced_ = forced;
  client_ = client;
  obstacle_ = kUnderWay;
  // What is checked and handed over must not change underneath.
  parts_.reload.hold([this, window] { check(window); });
}

void Restart::check(std::optional<Duration> window) {
  const auto unconfigured = std::ranges::count_if(table_.sessions(), [](const auto& entry) {
    return entry.second.claims_without({OwnerKind::Config}) != 0;
  });
  const Estate estate{parts_.engine.capacity(), static_cast<std::size_t>(unconfigured),
                      parts_.config.daemon.state_dir};
  config_written_ = written_at(parts_.config_path);
  window_ = window.value_or(default_window(table_.sessions().size()));
  try {
    preflight_ = std::make_unique<Preflight>(parts_.io, parts_.succession.program(), parts_.config_path,
                                             estate, std::max(kLeastPatience, window_),
                                             [this](const Preflight::Answer& answer) { checked(answer); });
  } catch (const InputError& error) {
    refuse(error.what());
  }
}

void Restart::checked(const Preflight::Answer& answer) {
  preflight_.reset();
  if (!answer.refusal.empty()) return refuse(answer.refusal);
  next_ports_ = answer.ports;
  spdlog::info("restarting: stretching the timers of {} session(s) to cover {}", table_.sessions().size(),
               format_duration(window_));
  pace_.stretch(window_, [this](const auto& unanswered) { stretched(unanswered); });
}

void Restart::stretched(const std::vector<SessionIndex>& unanswered) {
  if (!unanswered.empty()) {
    const std::string cause =
        fmt::format("{} did not finish the Poll within {}", name_peers(unanswered), format_duration(window_));
    if (!forced_) return give_up(cause + "; with --force bfdxd restarts anyway, and they may see a Down");
    spdlog::warn("restarting anyway: {}", cause);
  }
  if (written_at(parts_.config_path) != config_written_)
    return give_up("the config has changed since it was checked");
  end_sessions_of_lost_ports();
  parts_.succession.put_off_signals();
  calm_by_ = steady_clock::now() + kLongestCalming;
  calming_.within(1ms);  // A signal that the event loop has caught already is handled first.
}

void Restart::end_sessions_of_lost_ports() {
  for (const auto& [index, session] : table_.sessions()) {
    if (!table_.needs_other_than(session, next_ports_)) continue;
    for (const Claim& claim : session.claims) ended_claims_.emplace_back(index, claim);
  }
  // The first owner goes last, since it may be the one with the keys.
  for (auto each = ended_claims_.rbegin(); each != ended_claims_.rend(); ++each)
    table_.release(each->second.owner, each->first);
}

void Restart::hand_over_when_calm() {
  if (!calm_by_) return;
  const bool late = steady_clock::now() > *calm_by_;
  if (!late && !(table_.workers_caught_up() && table_.deletions_done())) return calming_.within(1ms);
  calm_by_.reset();
  parts_.pausing(window_);
  if (!table_.workers_caught_up() || !parts_.engine.pause()) return give_up("a worker is stuck");
  try {
    hand_over();
  } catch (const InputError& error) {
    parts_.engine.resume();
    give_up(error.what());
  }
}

void Restart::hand_over() {
  Handover handover{steady_clock::now(), table_.save(), parts_.consumers.save()};
  Succession::Descriptors bequest =
      Inheritance::descriptors_for(handover, parts_.engine.ports().taps(), client_->descriptor());
  parts_.file.save(std::move(handover));
  spdlog::info("restarting: executing {}", printable(parts_.succession.program()));
  parts_.succession.commit(std::move(bequest), parts_.config.source->get());
  parts_.reload.abandon("bfdxd is restarting, and the new daemon reads the file");
  parts_.leave();
}

void Restart::conclude(const Inheritance& inheritance, std::shared_ptr<Client> client,
                       const std::vector<std::string>& faults) {
  client_ = std::move(client);
  // From here on the peers hear from this daemon, and what the last one knew is out of date.
  parts_.file.remove();
  if (!inheritance.resumed()) {
    if (client_) report("restarted, but the sessions began afresh: " + parts_.file.fault());
    return;
  }
  obstacle_ = kUnderWay;
  const Instant saved_at = inheritance.saved_at();
  const Duration absence = steady_clock::now() - saved_at;
  pace_.restore(
      inheritance.window(), [this, saved_at, absence, faults](const std::vector<SessionIndex>& unanswered) {
        obstacle_.clear();
        spdlog::info("restarted: {} session(s) resumed after {} ms", table_.sessions().size(), absence / 1ms);
        if (!unanswered.empty()) spdlog::warn(still_slow(unanswered));
        if (const std::string& failure = parts_.succession.failure(); !failure.empty())
          return refuse(printable(failure));
        if (!faults.empty()) return report(fmt::format("restarted, but {}", fmt::join(faults, "; and ")));
        if (!client_) return;
        Value::List indexes(unanswered.size());
        for (std::size_t i = 0; i < indexes.size(); ++i) indexes[i].data = std::int64_t{unanswered[i]};
        Value result;
        result.set("version", BFDX_VERSION);
        result.set("sessions", table_.sessions().size());
        result.set("absent_us", absence / 1us);
        result.set("poll_back_us", (steady_clock::now() - saved_at - absence) / 1us);
        result.set("unanswered", Value{std::move(indexes)});
        result.set("note", unanswered.empty() ? "" : still_slow(unanswered));
        std::exchange(client_, {})->reply(result);
      });
}

void Restart::abandon() {
  preflight_.reset();
  pace_.cancel();
  calm_by_.reset();
  obstacle_ = "bfdxd is stopping";
  if (client_) std::exchange(client_, {})->refuse(obstacle_);
}

void Restart::give_up(const std::string& cause) {
  parts_.succession.stop_putting_off_signals();
  parts_.given_up();
  for (const auto& [index, claim] : std::exchange(ended_claims_, {})) {
    // Routing daemons ask again by themselves.
    if (!is_operator(claim.owner.kind)) continue;
    try {
      table_.claim(claim.owner, {claim.key, claim.options, claim.amends_config}, index);
    } catch (const InputError& error) {
      spdlog::error("session {} could not be put back: {}", index, error.what());
    }
  }
  // Briefly, since those who kept us waiting will do so again.
  pace_.restore(std::min<Duration>(window_, 3s), [this, cause](const std::vector<SessionIndex>& unanswered) {
    refuse(unanswered.empty() ? cause : cause + "; " + still_slow(unanswered));
  });
}

void Restart::refuse(const std::string& cause) { report("not restarted: " + cause); }

void Restart::report(const std::string& failure) {
  obstacle_.clear();
  spdlog::error(failure);
  if (client_) std::exchange(client_, {})->refuse(failure);
  parts_.reload.resume();
}

std::string Restart::still_slow(const std::vector<SessionIndex>& sessions) const {
  return fmt::format("detection stays slow for {}, until they answer a Poll", name_peers(sessions));
}

std::string Restart::name_peers(const std::vector<SessionIndex>& sessions) const {
  std::vector<std::string> names;
  for (const SessionIndex index : std::span{sessions}.first(std::min(sessions.size(), kPeersNamed))) {
    if (const SessionEntry* session = table_.find(index)) names.push_back(to_string(session->key.peer));
  }
  if (sessions.size() > names.size()) names.push_back(fmt::format("{} more", sessions.size() - names.size()));
  return fmt::format("{} peer(s) ({})", sessions.size(), fmt::join(names, ", "));
}

}  // namespace bfdx
