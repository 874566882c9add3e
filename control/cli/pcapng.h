#pragma once

#include <ostream>
#include <string>
#include <vector>

#include "dataplane/protocol/bytes.h"

namespace bfdx::cli {

/// Writes Ethernet frames as pcapng (draft-ietf-opsawg-pcapng).
class PcapngWriter {
 public:
  struct Packet {
    std::string interface;
    std::int64_t time_us = 0;
    bool sent = false;
    std::uint32_t size = 0;  ///< On the wire.
    std::string bytes;
    std::string comment;
  };

  explicit PcapngWriter(std::ostream& out);
  void write(const Packet& packet);

 private:
  void write_block(std::uint32_t type, const std::string& body);

  std::ostream& out_;
  std::vector<std::string> interfaces_;
};

}  // namespace bfdx::cli
