#include "control/cli/pcapng.h"

#include <algorithm>

namespace bfdx::cli {
namespace {

constexpr std::uint32_t kSectionBlock = 0x0a0d0d0a;
constexpr std::uint32_t kInterfaceBlock = 1;
constexpr std::uint32_t kPacketBlock = 6;
constexpr std::uint16_t kCommentOption = 1;
constexpr std::uint16_t kNameOption = 2;
constexpr std::uint16_t kFlagsOption = 2;

template <typename... Numbers>
std::string bytes_of(Numbers... numbers) {
  return (std::string{reinterpret_cast<const char*>(&numbers), sizeof numbers} + ...);
}

std::string padded(std::string bytes) {
  bytes.resize((bytes.size() + 3) / 4 * 4);
  return bytes;
}

std::string option(std::uint16_t code, const std::string& value) {
  return bytes_of(code, static_cast<std::uint16_t>(value.size())) + padded(value);
}

}  // namespace

PcapngWriter::PcapngWriter(std::ostream& out) : out_{out} {
  write_block(kSectionBlock, bytes_of(0x1a2b3c4dU, std::uint16_t{1}, std::uint16_t{0}, std::int64_t{-1}));
}

void PcapngWriter::write(const Packet& packet) {
  const auto number =
      static_cast<std::uint32_t>(std::ranges::find(interfaces_, packet.interface) - interfaces_.begin());
  if (number == interfaces_.size()) {
    interfaces_.push_back(packet.interface);
    constexpr std::uint32_t kEthernet = 1;
    write_block(kInterfaceBlock,
                bytes_of(kEthernet, 0U) + option(kNameOption, packet.interface) + option(0, {}));
  }
  const auto time = static_cast<std::uint64_t>(packet.time_us);
  std::string body =
      bytes_of(number, static_cast<std::uint32_t>(time >> 32U), static_cast<std::uint32_t>(time),
               static_cast<std::uint32_t>(packet.bytes.size()), packet.size);
  body += padded(packet.bytes) + option(kFlagsOption, bytes_of(packet.sent ? 2U : 1U));
  if (!packet.comment.empty()) body += option(kCommentOption, packet.comment);
  write_block(kPacketBlock, body + option(0, {}));
}

void PcapngWriter::write_block(std::uint32_t type, const std::string& body) {
  const auto size = static_cast<std::uint32_t>(body.size() + 12);
  out_ << bytes_of(type, size) << body << bytes_of(size) << std::flush;
}

}  // namespace bfdx::cli
