#include "dataplane/port/socket_filter.h"

#include <linux/filter.h>
#include <linux/if_packet.h>
#include <netinet/in.h>
#include <sys/socket.h>

#include <map>
#include <system_error>

#include "dataplane/protocol/frame.h"
#include "dataplane/protocol/packet.h"

namespace bfdx {
namespace {

enum class Mark : std::uint8_t {
  Next,
  AfterNext,
  Untagged,
  Labelled,
  Bottom,
  Ipv4,
  Ipv6,
  Ipv6Udp,
  Port,
  Control,
  Pass,
  Drop
};

/// Classic BPF, with jumps to marks.
class Program {
 public:
  void step(unsigned code, std::size_t operand = 0, Mark yes = Mark::Next, Mark no = Mark::Next) {
    steps_.push_back(
        {{static_cast<std::uint16_t>(code), 0, 0, static_cast<std::uint32_t>(operand)}, yes, no});
  }
  /// From `offset` bytes after X.
  void load(unsigned width, std::size_t offset) { step(BPF_LD | width | BPF_IND, offset); }
  void if_equal(std::size_t value, Mark yes, Mark no = Mark::Next) {
    step(BPF_JMP | BPF_JEQ | BPF_K, value, yes, no);
  }
  void jump(Mark to) { if_equal(0, to, to); }
  void advance(std::size_t bytes) {
    step(BPF_MISC | BPF_TXA);
    step(BPF_ALU | BPF_ADD | BPF_K, bytes);  // NOLINT(misc-redundant-expression)
    step(BPF_MISC | BPF_TAX);
  }
  void mark(Mark here) { marks_[here] = steps_.size(); }

  std::vector<sock_filter> link() const {
    std::vector<sock_filter> code;
    code.reserve(steps_.size());
    const auto distance = [&](Mark to) {
      return static_cast<std::uint8_t>(to == Mark::Next        ? 0
                                       : to == Mark::AfterNext ? 1
                                                               : marks_.at(to) - code.size() - 1);
    };
    for (const auto& [instruction, yes, no] : steps_)
      code.push_back({instruction.code, distance(yes), distance(no), instruction.k});
    return code;
  }

 private:
  struct Step {
    sock_filter instruction;
    Mark yes;
    Mark no;
  };

  std::vector<Step> steps_;
  std::map<Mark, std::size_t> marks_;
};

/// Leaves the EtherType in A, and the size of the tags in X. The kernel has taken off the first tag by now.
void skip_tags(Program& program) {
  for (std::size_t tag = 1; tag < kMostTags; ++tag) {
    program.load(BPF_H, kEthernetSize - 2);
    program.if_equal(kEtherTypeVlan, Mark::AfterNext);
    program.if_equal(kEtherTypeServiceVlan, Mark::Next, Mark::Untagged);
    program.advance(kShimSize);
  }
  program.load(BPF_H, kEthernetSize - 2);
}

void skip_labels(Program& program, std::size_t start) {
  program.mark(Mark::Labelled);
  for (std::size_t label = 0; label < kMostPopped; ++label) {
    program.load(BPF_B, start + 2);
    program.step(BPF_JMP | BPF_JSET | BPF_K, 1, Mark::Bottom);
    program.advance(kShimSize);
  }
  program.jump(Mark::Drop);
  program.mark(Mark::Bottom);
  program.advance(kShimSize);
  program.load(BPF_B, start);
  program.step(BPF_ALU | BPF_RSH | BPF_K, 4);
  program.if_equal(4, Mark::Ipv4);
  program.if_equal(6, Mark::Ipv6Udp, Mark::Drop);
}

/// X leads to the UDP header. What does not pass runs on to the next step.
void sift(Program& program, std::size_t start, const Sieve& sieve) {
  program.load(BPF_W, start + kUdpSize + kYourDiscriminatorOffset);
  program.if_equal(0, sieve.passes_zero ? Mark::Pass : Mark::Drop);
  program.step(BPF_ALU | BPF_MUL | BPF_K, sieve.factor);
  program.step(BPF_ALU | BPF_XOR | BPF_K, sieve.mask);
  program.step(BPF_JMP | BPF_JGT | BPF_K, sieve.highest, Mark::Next, Mark::Pass);
}

std::vector<sock_filter> bfd_only(Framing framing, const SocketFilter& filter) {
  const auto& [extra, sieve] = filter;
  const std::size_t start = framing == Framing::Ethernet ? kEthernetSize : 0;
  Program program;
  program.step(BPF_LDX | BPF_IMM, 0);
  if (framing == Framing::Ethernet) {
    skip_tags(program);
  } else {
    program.step(BPF_LD | BPF_H | BPF_ABS, SKF_AD_OFF + SKF_AD_PROTOCOL);
  }
  program.mark(Mark::Untagged);
  program.if_equal(kEtherTypeIpv4, Mark::Ipv4);
  program.if_equal(kEtherTypeIpv6, Mark::Ipv6);
  program.if_equal(kEtherTypeMpls, Mark::Labelled, Mark::Drop);
  skip_labels(program, start);

  program.mark(Mark::Ipv4);
  program.load(BPF_B, start + 9);
  program.if_equal(kProtocolUdp, Mark::Next, Mark::Drop);
  program.load(BPF_B, start);
  program.step(BPF_ALU | BPF_AND | BPF_K, 0xf);
  program.step(BPF_ALU | BPF_LSH | BPF_K, 2);
  program.step(BPF_ALU | BPF_ADD | BPF_X);
  program.step(BPF_MISC | BPF_TAX);
  program.jump(Mark::Port);

  // The worker walks extension headers itself.
  program.mark(Mark::Ipv6);
  program.load(BPF_B, start + 6);
  for (const int header : {IPPROTO_HOPOPTS, IPPROTO_ROUTING, IPPROTO_FRAGMENT, IPPROTO_DSTOPTS})
    program.if_equal(header, Mark::Pass);
  program.mark(Mark::Ipv6Udp);
  program.load(BPF_B, start + 6);
  program.if_equal(kProtocolUdp, Mark::Next, Mark::Drop);
  program.advance(kIpv6Size);

  program.mark(Mark::Port);
  program.load(BPF_H, start + 2);
  for (const std::uint16_t port : kBfdPorts)
    program.if_equal(port, sieve && port != kEchoPort ? Mark::Control : Mark::Pass);
  if (extra.micro) program.if_equal(kMicroPort, sieve ? Mark::Control : Mark::Pass);
  if (extra.reflector) program.if_equal(kSeamlessPort, Mark::Pass);
  if (extra.initiator) {
    program.step(BPF_JMP | BPF_JGE | BPF_K, kFirstSourcePort, Mark::Next, Mark::Drop);
    program.load(BPF_H, start);
    program.if_equal(kSeamlessPort, sieve ? Mark::Control : Mark::Pass);
  }
  if (sieve) {
    program.jump(Mark::Drop);
    program.mark(Mark::Control);
    sift(program, start, *sieve);
  }
  program.mark(Mark::Drop);
  program.step(BPF_RET | BPF_K, 0);
  program.mark(Mark::Pass);
  program.step(BPF_RET | BPF_K, 0xffff);
  return program.link();
}

}  // namespace

void receive_only_bfd(int socket, Framing framing, const SocketFilter& filter) {
  std::vector<sock_filter> code = bfd_only(framing, filter);
  const sock_fprog program{static_cast<unsigned short>(code.size()), code.data()};
  const int on = 1;
  if (setsockopt(socket, SOL_SOCKET, SO_ATTACH_FILTER, &program, sizeof program) != 0 ||
      setsockopt(socket, SOL_PACKET, PACKET_IGNORE_OUTGOING, &on, sizeof on) != 0) {
    throw std::system_error{errno, std::generic_category(), "cannot filter the packet socket"};
  }
}

std::uint64_t take_ring_drops(int socket) {
  tpacket_stats stats{};
  socklen_t size = sizeof stats;
  getsockopt(socket, SOL_PACKET, PACKET_STATISTICS, &stats, &size);
  return stats.tp_drops;
}

}  // namespace bfdx
