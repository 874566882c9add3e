// The consumers, whole and in virtual time, against daemons that say anything. An input is a script:
// steps parted by 0xff 0xfe, each a letter and then the bytes that it sends.
#include <spdlog/spdlog.h>

#include "control/routing/roster.h"
#include "tests/unit/consumers/fake_loop.h"
#include "tests/unit/consumers/fake_registry.h"

namespace bfdx::testing {
namespace {

constexpr std::string_view kStepEnd = "\xff\xfe";
constexpr int kMostSteps = 16;

class Stage {
 public:
  Stage() {
    registry_.configure("10.0.0.1", {.damping = true, .bird_protocols = {{"up1"}}});
    loop_.listen("run/bgpd.vty", vty_daemon([this](const std::string&) { return bgp_summary_; }));
    loop_.listen("dplane", [](FakeSocket&, bool) {});
    loop_.listen("run/bfdd.vty", vty_daemon([this](const std::string&) { return peer_list_; }));
    loop_.listen(
        "run/ldpd.vty", vty_daemon([this](const std::string& command) {
          if (command.starts_with("clear") && !IpAddress::parse(command.substr(command.rfind(' ') + 1)))
            abort();
          return discovery_;
        }));
    loop_.listen("bird", bird_daemon([this](const std::string&) { return bird_reply_; }));
  }

  void play(char step, std::string_view bytes) {
    std::string burst;
    switch (step) {
      case 'd': send("dplane", bytes); break;
      case 'D':  // A burst, which brings more connections and an audit.
        for (int i = 0; i < 50; ++i) burst += bytes.substr(0, 140);
        send("dplane", burst);
        break;
      case 'v': send("run/ldpd.vty", bytes); break;
      case 'p': peer_list_ = bytes; break;
      case 'g': bgp_summary_ = bytes; break;
      case 'l': discovery_ = bytes; break;
      case 'b': bird_reply_ = bytes; break;
      case 's': enter(bytes.empty() ? 0 : bytes[0]); break;
      case 't': loop_.run_for(2s); break;
      case 'x': roster_.configure({}); break;
      case 'c': roster_.configure(options_); break;
      default: break;
    }
    loop_.run_for();
    for (const ConsumerStatus& status : roster_.status()) {
      if (status.last_error.text.find_first_of("\n\x1b") != std::string::npos) abort();
    }
  }

 private:
  void send(const std::string& path, std::string_view bytes) {
    const std::vector<FakeSocket*> sockets = loop_.sockets(path);
    if (!sockets.empty()) sockets.back()->send(bytes);
  }

  void enter(unsigned char choice) {
    const auto state = static_cast<State>(choice % 4);
    for (const auto& [index, session] : registry_.sessions()) {
      registry_.enter(index, state, state == State::Down && (choice & 4U) != 0);
    }
  }

  FakeLoop loop_;
  FakeRegistry registry_{loop_};
  const ConsumerOptions options_{
      .frr = FrrOptions{.bfd_socket = SocketAddress{"dplane"},
                        .vty_dir = "run",
                        .ldp_profile = NamedProfile{},
                        .ldp_hold_down = 3s},
      .bird = BirdOptions{"bird"},
      .patience = {1s, 3s},
  };
  Roster roster_{loop_, registry_, options_};
  std::string peer_list_ = "[]";
  std::string bgp_summary_ = "{}";
  std::string discovery_ = "{}";
  std::string bird_reply_ = "0000 \n";
};

}  // namespace
}  // namespace bfdx::testing

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace bfdx::testing;
  spdlog::set_level(spdlog::level::off);
  std::string_view script{reinterpret_cast<const char*>(data), size};
  Stage stage;
  for (int i = 0; i < kMostSteps && !script.empty(); ++i) {
    const std::string_view step = script.substr(0, script.find(kStepEnd));
    script.remove_prefix(std::min(script.size(), step.size() + kStepEnd.size()));
    if (!step.empty()) stage.play(step[0], step.substr(1));
  }
  return 0;
}
