#include "control/registry/load_meter.h"

#include <algorithm>
#include <utility>
#include <vector>

namespace bfdx {
namespace {

double seconds_in(Duration time) { return std::chrono::duration<double>{time}.count(); }

template <typename T>
T median(std::vector<T> items, auto key) {
  const auto middle = items.begin() + std::ssize(items) / 2;
  std::ranges::nth_element(items, middle, {}, key);
  return *middle;
}

}  // namespace

LoadMeter::Reading LoadMeter::Reading::of(const WorkerRecord& record, Instant now) {
  Reading reading{.at = now, .busy = record.busy_time.get(), .changes = record.changes.get()};
  const auto note = [&](std::size_t kind, const Counter& counter) {
    reading.frames[kind] = static_cast<double>(counter.get());
  };
  for (PortId port = 0; port < kMaxPorts; ++port) {
    note(work::sending(port), record.queues[port].sent);
    note(work::receiving(port), record.queues[port].received);
    reading.shed += record.queues[port].dropped(DropReason::Flood);
  }
  note(work::kSigning, record.signed_frames);
  note(work::kHashing, record.hashed_frames);
  note(work::kEchoing, record.echo_frames);
  reading.frames[work::kPadding] = static_cast<double>(record.padding_bytes.get()) / 1024;
  return reading;
}

void LoadMeter::assume_for_port(PortId port, bool kernel_backed) {
  if (std::exchange(kernel_backed_[port], kernel_backed) != kernel_backed)
    costs_.assume_for_port(port, kernel_backed);
}

bool LoadMeter::flooded() const { return std::ranges::any_of(windows_, &Window::flooded); }

void LoadMeter::read(const Reading& reading, double least) {
  if (reading.at <= last_.at) return;
  const Reading before = std::exchange(last_, reading);
  if (before.at == Instant{}) return;
  const double time = seconds_in(reading.at - before.at);
  Window window{.load = seconds_in(reading.busy - before.busy) / time,
                .changing = static_cast<double>(reading.changes - before.changes) * kChangeSeconds / time,
                .flooded = reading.shed != before.shed};
  // A port's counters start again when its number is reused.
  for (std::size_t kind = 0; kind < work::kKinds; ++kind)
    window.rates[kind] = std::max(reading.frames[kind] - before.frames[kind], 0.0) / time;
  if (windows_.size() == kWindows) windows_.pop_front();
  windows_.push_back(window);

  std::vector<double> loads(windows_.size());
  std::ranges::transform(windows_, loads.begin(), &Window::load);
  load_ = std::min(median(loads, std::identity{}), 1.0);
  learn(least);
}

void LoadMeter::learn(double least) {
  std::vector<const Window*> telling;
  for (const Window& window : windows_) {
    const double expected = costs_.of(window.rates);
    // The work of newcomers must not make the others' packets look dear.
    const bool routine = !window.flooded && window.changing < window.load / 8;
    if (routine && expected > 0 && std::max(window.load, expected) >= least) telling.push_back(&window);
  }
  if (telling.size() < kWindows) return;
  const auto surprise = [&](const Window* window) { return window->load / costs_.of(window->rates); };
  const Window* typical = median(telling, surprise);
  // Dearer packets cannot wait.
  costs_.learn(typical->rates, typical->load, surprise(typical) > 1.1 || !measured_ ? 1 : 0.3);
  measured_ = true;
}

}  // namespace bfdx
