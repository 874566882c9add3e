#include "control/routing/io/command_channel.h"

#include <algorithm>
#include <utility>

#include "control/base/text.h"
#include "control/base/units.h"

namespace bfdx {
namespace {

/// Both FRR and BIRD read a command into 4 KiB.
constexpr std::size_t kLongestCommand = 4000;

}  // namespace

CommandChannel::CommandChannel(Loop& loop, std::string path, const Dialect& dialect, CommandLimits limits)
    : loop_{loop}, path_{std::move(path)}, dialect_{dialect}, limits_{limits}, deadline_{loop.timer([this] {
        fail(Fault::Timeout, "no answer in " + format_duration(limits_.timeout));
      })} {}

void CommandChannel::request(std::string_view command, Handler done) {
  if (command.size() > kLongestCommand ||
      std::ranges::any_of(command, [](unsigned char c) { return c < ' '; })) {
    throw InputError{"\"" + printable(command.substr(0, 80)) + "\" is not one command"};
  }
  queue_.push_back({std::string{command} + dialect_.terminator, std::move(done)});
  if (queue_.size() == 1) start_next();
}

void CommandChannel::start_next() {
  if (queue_.empty()) return deadline_->set(kNever);
  if (welcomed_) {
    stream_->write(queue_.front().line);
  } else {
    stream_ = loop_.connect(
        {.path = path_}, {
                             .received = [this](std::string_view bytes) { received(bytes); },
                             .closed =
                                 [this](const Stream::Closure& closure) {
                                   fail(closure.nobody_listens ? Fault::Absent : Fault::Lost, closure.cause);
                                 },
                         });
    stream_->write(dialect_.opening);
  }
  deadline_->set(loop_.now() + limits_.timeout);
}

void CommandChannel::received(std::string_view bytes) {
  const std::size_t seen = input_.size();
  if (seen + bytes.size() > limits_.max_reply) {
    return fail(Fault::Nonsense, "its reply is larger than " + std::to_string(limits_.max_reply) + " bytes");
  }
  input_.append(bytes);
  const std::size_t size = dialect_.reply_size(input_, seen);
  if (size == 0) return;
  // Whatever follows could be mistaken for the answer to the next command.
  if (size != input_.size() || queue_.empty()) return fail(Fault::Nonsense, "it sent a reply to no command");

  std::string reply = std::exchange(input_, {});
  if (!welcomed_) {
    if (!dialect_.is_welcome(reply)) {
      return fail(Fault::Nonsense, "it opened with \"" + printable(reply.substr(0, 80)) + '"');
    }
    welcomed_ = true;
    ++connections_;
    return stream_->write(queue_.front().line);
  }
  const Handler done = std::move(queue_.front().done);
  queue_.pop_front();
  start_next();
  done({}, std::move(reply));
}

void CommandChannel::fail(Fault fault, const std::string& cause) {
  const Outcome outcome{fault, printable(path_) + ": " + cause};
  stream_.reset();
  welcomed_ = false;
  input_ = std::string{};
  deadline_->set(kNever);
  const std::weak_ptr<bool> alive = alive_;
  for (const Request& request : std::exchange(queue_, {})) {
    if (alive.expired()) return;
    request.done(outcome, {});
  }
}

}  // namespace bfdx
