// Usage: flood INTERFACE FRAMES_PER_SECOND MILLISECONDS FRAME_IN_HEX...
// Sends the frames in turn, at most for a minute, and prints how many it sent.
#include <linux/if_packet.h>
#include <net/if.h>
#include <sys/socket.h>

#include <iostream>
#include <thread>

#include "tests/support/frames.h"

int main(int argc, char** argv) try {
  using namespace bfdx;
  using std::chrono::steady_clock;
  const std::vector<std::string> words{argv + 1, argv + argc};
  std::vector<test::Frame> frames;
  for (std::size_t i = 3; i < words.size(); ++i) frames.push_back(test::from_hex(words[i]));
  const int fd = socket(AF_PACKET, SOCK_RAW, 0);
  const sockaddr_ll address{.sll_family = AF_PACKET,
                            .sll_ifindex = static_cast<int>(if_nametoindex(words.at(0).c_str()))};
  if (frames.empty() || bind(fd, reinterpret_cast<const sockaddr*>(&address), sizeof address) != 0) return 1;

  const Duration gap = Duration{1s} / std::stoi(words[1]);
  const Instant start = steady_clock::now();
  const Instant end = start + std::min<Duration>(1ms * std::stoi(words[2]), 1min);
  std::size_t sent = 0;
  for (Instant due = start; steady_clock::now() < end; due += gap, ++sent) {
    if (sent % 32 == 0) std::this_thread::sleep_until(due);
    send(fd, frames[sent % frames.size()].data(), frames[sent % frames.size()].size(), 0);
  }
  std::cout << sent << '\n';
} catch (const std::exception& error) {
  std::cerr << error.what() << '\n';
  return 1;
}
