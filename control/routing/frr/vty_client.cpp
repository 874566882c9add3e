#include "control/routing/frr/vty_client.h"

#include "control/base/text.h"

namespace bfdx {
namespace {

using namespace std::string_view_literals;

/// A reply is text, three NULs and a status.
constexpr std::string_view kEndMark = "\0\0\0"sv;
constexpr std::size_t kTrailerSize = kEndMark.size() + 1;

std::size_t vty_reply_size(std::string_view input, std::size_t seen) {
  const std::size_t mark = input.find(kEndMark, seen < kTrailerSize ? 0 : seen - kTrailerSize);
  return mark == input.npos || mark + kTrailerSize > input.size() ? 0 : mark + kTrailerSize;
}

bool succeeded(std::string_view reply) { return reply.back() == 0; }

/// FRR copies descriptions and peers' messages into its JSON as they are.
void blank_what_is_not_utf8(std::string& text) {
  for (std::string_view rest = text; !rest.empty();) {
    const std::size_t at = text.size() - rest.size();
    if (static_cast<unsigned char>(rest.front()) < 0x80) {
      rest.remove_prefix(1);
    } else if (!take_character(rest)) {
      text[at] = '?';
    }
  }
}

constexpr CommandChannel::Dialect kVty{"enable\0"sv, '\0', vty_reply_size, succeeded};

}  // namespace

VtyClient::VtyClient(Loop& loop, std::string path, CommandLimits limits)
    : CommandChannel{loop, std::move(path), kVty, limits} {}

void VtyClient::request(std::string_view command, std::function<void(VtyReply)> done) {
  CommandChannel::request(command, [done = std::move(done)](Outcome outcome, std::string text) {
    if (outcome.ok()) {
      const unsigned status = static_cast<unsigned char>(text.back());
      text.resize(text.size() - kTrailerSize);
      blank_what_is_not_utf8(text);
      if (status != 0) {
        outcome = {Fault::Refused, "FRR answered with status " + std::to_string(status) + ": " +
                                       printable(trim(text).substr(0, 200))};
      }
    }
    done({std::move(outcome), std::move(text)});
  });
}

}  // namespace bfdx
