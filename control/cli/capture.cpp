#include "control/cli/capture.h"

#include <fmt/core.h>

#include <charconv>
#include <csignal>
#include <fstream>
#include <iostream>

#include "control/cli/daemon_link.h"
#include "control/cli/pcapng.h"
#include "control/cli/table.h"

namespace bfdx::cli {
namespace {

volatile std::sig_atomic_t capture_interrupted = 0;

PcapngWriter::Packet packet_of(const Value& line) {
  const std::string reason = cell_at(line, "reason");
  PcapngWriter::Packet packet{.interface = cell_at(line, "port"),
                              .time_us = number_at(line, "time_us"),
                              .sent = cell_at(line, "direction") == "sent",
                              .size = static_cast<std::uint32_t>(number_at(line, "size")),
                              .comment = reason == "none" ? "" : "dropped: " + reason};
  const std::string hex = cell_at(line, "frame");
  for (std::size_t at = 0; at + 1 < hex.size(); at += 2) {
    std::uint8_t byte = 0;
    std::from_chars(&hex[at], &hex[at + 2], byte, 16);
    packet.bytes += static_cast<char>(byte);
  }
  return packet;
}

}  // namespace

void run_capture(const CaptureOptions& options, Value request) {
  const bool piped = options.path == "-";
  if (piped && isatty(STDOUT_FILENO) != 0)
    throw std::runtime_error{
        "a capture is not for a terminal; pipe it into wireshark -k -i -, or name a file"};
  DaemonLink link{options.socket};
  request.set("command", "capture");
  link.ask(request);
  std::ofstream file;
  if (!piped) file.open(options.path, std::ios::binary);
  std::ostream& out = piped ? std::cout : file;
  PcapngWriter writer{out};
  for (const int number : {SIGINT, SIGTERM, SIGPIPE})
    std::signal(number, [](int) { capture_interrupted = 1; });

  std::uint64_t written = 0;
  std::int64_t skipped = 0;
  // The daemon sends its tally several times a second, and the last word is one.
  for (bool done = false; !done && (out || piped);) {
    const Value line = parse_json(link.next_line());
    const bool full = capture_interrupted != 0 || !out || (options.count != 0 && written == options.count);
    if (line.find("skipped") != nullptr) {
      skipped = number_at(line, "skipped");
      done = full;
    } else if (!full) {
      writer.write(packet_of(line));
      ++written;
    }
  }
  if (!out && !piped) throw std::system_error{errno, std::generic_category(), "cannot write " + options.path};
  std::cerr << fmt::format("{} frame(s) captured, {} skipped\n", written, skipped);
}

}  // namespace bfdx::cli
