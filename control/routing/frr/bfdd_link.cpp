#include "control/routing/frr/bfdd_link.h"

#include <algorithm>

namespace bfdx::bfdd {
namespace {

constexpr Duration kRestingBeat = 1s;
constexpr Duration kFastestBeat = 2ms;
constexpr Duration kSilence = 3s;
/// Each answer takes room in the buffer from which bfdd drops session updates when it is full.
constexpr std::uint64_t kMostUnanswered = 16;
/// Reports are gathered up to this much, so that bfdd starts on a burst while the rest is written.
constexpr std::size_t kWriteSize = 32 << 10;
constexpr std::size_t kCongestion = 1 << 20;
/// Only counter replies can pass kCongestion, and bfdd asks for those one at a time.
constexpr std::size_t kMostBacklog = 2 * kCongestion;

}  // namespace

Link::Link(Loop& loop, Listener& listener)
    : loop_{loop}, listener_{listener}, last_heard_{loop.now()}, heart_{loop.timer([this] {
        beat();
        listener_.progressed(*this);
      })} {}

Link::Link(Loop& loop, const SocketAddress& address, Listener& listener) : Link{loop, listener} {
  stream_ = loop.connect(address, handlers());
  beat();
}

Link::Link(Loop& loop, const SavedBfddLink& saved, Listener& listener) : Link{loop, listener} {
  stream_ = loop.resume(saved.stream, handlers());
  input_ = saved.unread;
  asked_ = saved.echoes_asked;
  answered_ = saved.echoes_answered;
  sessions_added_ = saved.sessions_added;
  heard_from_ = answered_ != 0;
  beat();
}

SavedBfddLink Link::save() {
  flush();
  return {stream_->save(), input_, asked_, answered_, sessions_added_};
}

Stream::Handlers Link::handlers() {
  return {
      .received = [this](std::string_view bytes) { received(bytes); },
      .closed = [this](const Stream::Closure& closure) { listener_.lost(*this, closure.cause); },
      .drained = [this] { listener_.drained(*this); },
  };
}

void Link::report(Lid lid, State state, const Remote& remote) {
  append_state(output_, lid, state, remote);
  if (output_.size() >= kWriteSize) flush();
  // bfdd leaves whatever it reads behind a counter reply unprocessed until more bytes come.
  if (swept_) synchronise();
}

void Link::flush() {
  if (output_.empty()) return;
  stream_->write(output_);
  output_.clear();
}

void Link::synchronise() {
  awaited_ = asked_ + 1;
  beat_interval_ = kFastestBeat;
  heart_->set_no_later_than(loop_.now() + beat_interval_);
}

void Link::keep_quiet() {
  last_heard_ = loop_.now();
  if (synchronised() && heart_->deadline() < last_heard_ + kRestingBeat / 2)
    heart_->set(last_heard_ + kRestingBeat);
}

bool Link::silent() const { return loop_.now() - last_heard_ > kSilence; }

bool Link::congested() const { return stream_->backlog() >= kCongestion; }

void Link::received(std::string_view bytes) {
  input_.append(bytes);
  std::string_view rest = input_;
  try {
    while (const auto message = take_message(rest)) handle(*message);
  } catch (const InputError& error) {
    return listener_.lost(*this, error.what());
  }
  input_.erase(0, input_.size() - rest.size());
  flush();
  if (stream_->backlog() > kMostBacklog)
    return listener_.lost(*this, "it asks for counters and does not read them");
  listener_.progressed(*this);
}

void Link::handle(const Message& message) {
  heard_from_ = true;
  last_heard_ = loop_.now();
  if (const auto* add = std::get_if<Add>(&message)) {
    ++sessions_added_;
    listener_.add(*this, *add);
  } else if (const auto* deletion = std::get_if<Delete>(&message)) {
    listener_.remove(deletion->lid);
  } else if (const auto* request = std::get_if<CounterRequest>(&message)) {
    append_counters(output_, *request, listener_.counters(request->lid));
    swept_ = true;
  } else if (const auto* reply = std::get_if<EchoReply>(&message)) {
    answered_ = std::clamp(reply->token, answered_, asked_);
  }
}

void Link::beat() {
  swept_ = false;
  if (stream_->backlog() == 0) {
    if (asked_ - answered_ < kMostUnanswered || !silent()) {
      append_echo_request(output_, ++asked_);
    } else {
      append_filler(output_);
    }
    flush();
  }
  beat_interval_ = synchronised() ? kRestingBeat : std::min(2 * beat_interval_, kRestingBeat);
  heart_->set(loop_.now() + beat_interval_);
}

}  // namespace bfdx::bfdd
