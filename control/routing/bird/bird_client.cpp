#include "control/routing/bird/bird_client.h"

#include <algorithm>
#include <charconv>

#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr std::size_t kCodeSize = 4;
constexpr unsigned kFirstError = 8000;

/// "1234-" starts a line that more will follow, and "1234 " the last.
std::optional<unsigned> code_of(std::string_view line) {
  if (line.size() <= kCodeSize || (line[kCodeSize] != ' ' && line[kCodeSize] != '-')) return std::nullopt;
  unsigned code = 0;
  const char* const end = line.data() + kCodeSize;
  return std::from_chars(line.data(), end, code).ptr == end ? std::optional{code} : std::nullopt;
}

std::size_t bird_reply_size(std::string_view input, std::size_t seen) {
  std::size_t end = input.find('\n', seen);
  if (end == input.npos) return 0;
  for (std::size_t start = input.substr(0, end).rfind('\n') + 1; end != input.npos;
       end = input.find('\n', start)) {
    const std::string_view line = input.substr(start, end - start);
    start = end + 1;
    if (code_of(line) && line[kCodeSize] == ' ') return start;
  }
  return 0;
}

bool is_greeting(std::string_view reply) { return reply.starts_with("0001 "); }

constexpr CommandChannel::Dialect kBird{"", '\n', bird_reply_size, is_greeting};

}  // namespace

bool BirdLine::is_signature() const {
  constexpr std::string_view kLabel = "Message:";
  const std::string_view line = trim(text);
  return line.starts_with(kLabel) && trim(line.substr(kLabel.size())) == kBirdSignature;
}

std::string BirdReply::version() const {
  const auto line = std::ranges::find(lines, kBirdVersion, &BirdLine::code);
  return line == lines.end() ? "" : printable(line->text.substr(0, 80));
}

bool BirdReply::has(unsigned code) const {
  return std::ranges::find(lines, code, &BirdLine::code) != lines.end();
}

BirdReply parse_bird_reply(std::string_view text) {
  BirdReply reply;
  while (!text.empty()) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(text.size(), line.size() + 1));
    if (const auto code = code_of(line)) {
      reply.lines.push_back({*code, std::string{line.substr(kCodeSize + 1)}});
    } else if (line.starts_with(' ') && !reply.lines.empty()) {
      reply.lines.push_back({reply.lines.back().code, std::string{line.substr(1)}});
    } else if (!line.starts_with('+')) {
      return {{Fault::Nonsense, "BIRD sent a line with no code: " + printable(line.substr(0, 80))}, {}};
    }
  }
  const auto error =
      std::ranges::find_if(reply.lines, [](const BirdLine& line) { return line.code >= kFirstError; });
  if (error != reply.lines.end()) {
    reply.fault = Fault::Refused;
    reply.error = "BIRD answered: " + printable(error->text.substr(0, 200));
  }
  return reply;
}

BirdClient::BirdClient(Loop& loop, std::string path, CommandLimits limits)
    : CommandChannel{loop, std::move(path), kBird, limits} {}

void BirdClient::request(std::string_view command, std::function<void(BirdReply)> done) {
  CommandChannel::request(command, [done = std::move(done)](Outcome outcome, const std::string& text) {
    done(outcome.ok() ? parse_bird_reply(text) : BirdReply{std::move(outcome), {}});
  });
}

}  // namespace bfdx
