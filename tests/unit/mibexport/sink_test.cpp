#include "mibexport/agent/sink.h"

#include <arpa/inet.h>
#include <gtest/gtest.h>

#include "dataplane/os/file_descriptor.h"
#include "mibexport/agent/library.h"

namespace bfdx::mib {
namespace {

TEST(SinkAddressTest, OnlyANameNeedsALookup) {
  for (const char* text : {"192.0.2.1", "udp:192.0.2.1:162", "162", "udp6:[::1]:162", "UDP6:::1"})
    EXPECT_FALSE(SinkAddress{text}.has_name()) << text;
  for (const char* text : {"noc", "noc.example:162", "udp6:noc:162"})
    EXPECT_TRUE(SinkAddress{text}.has_name()) << text;
}

/// In virtual time, with a receiver on the loopback that never answers.
TEST(SinkTest, InformsForASilentReceiverAreBoundedInNumberAndTime) {
  const FileDescriptor receiver{socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK, 0)};
  sockaddr_in address{.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  ASSERT_EQ(bind(receiver.get(), reinterpret_cast<sockaddr*>(&address), size), 0);
  getsockname(receiver.get(), reinterpret_cast<sockaddr*>(&address), &size);
  const auto arrivals = [&] {
    int count = 0;
    for (char octet = 0; recv(receiver.get(), &octet, 1, 0) == 1;) ++count;
    return count;
  };

  const AgentOptions options{.trap_community = "public"};
  const Sources sources{.state_dir = testing::TempDir()};
  Library library{options, sources};
  library.start();
  Sink sink{"udp:127.0.0.1:" + std::to_string(ntohs(address.sin_port)), Sink::Kind::Informs, options,
            sources};
  const auto message = std::make_shared<Message>();
  append_varbind(message->varbinds, Oid{1, 3, 6}, Type::Integer, 1, {});
  for (int i = 0; i < 1030; ++i) sink.add(message);
  EXPECT_EQ(sink.take_losses(), 6U);

  Instant now{1h};
  for (const Duration wait : {1s, 2s, 4s, 8s, 16s}) {
    EXPECT_EQ(sink.work(now), now + wait);
    EXPECT_EQ(arrivals(), 32);
    EXPECT_EQ(sink.take_losses(), 0U);
    now += wait;
  }
  sink.work(now);
  EXPECT_EQ(sink.take_losses(), 32U);
  EXPECT_EQ(arrivals(), 32) << "the next in the queue";
}

}  // namespace
}  // namespace bfdx::mib
