// Bulk-walks bfdSessTable at 10,000 and 100,000 sessions, and a net-snmp handler that does no work.
// Each agent is a process on the loopback. They take turns, so that a busy machine slows them alike.
#include <fmt/format.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include <csignal>
#include <deque>
#include <numeric>
#include <random>

#include "mibexport/agent/agent.h"
#include "mibexport/agent/library.h"
#include "mibexport/agent/net_snmp.h"

namespace {

using namespace bfdx;
using Clock = std::chrono::steady_clock;

constexpr int kFirstPort = 16100;
constexpr int kRepetitions = 50;
constexpr int kRounds = 11;
constexpr long kValuesInRound = 30'000;
constexpr auto kSessionEntry = std::to_array<oid>({1, 3, 6, 1, 2, 1, 222, 1, 2, 1});
constexpr std::size_t kNameLength = kSessionEntry.size() + 2;

int count_upwards(netsnmp_mib_handler*, netsnmp_handler_registration*, netsnmp_agent_request_info*,
                  netsnmp_request_info* request) {
  for (; request != nullptr; request = request->next) {
    ++request->requestvb->name[kNameLength - 1];
    snmp_set_var_typed_integer(request->requestvb, ASN_INTEGER, 1);
  }
  return SNMP_ERR_NOERROR;
}

void serve_nothing(const mib::AgentOptions& options) {
  const mib::Sources sources;
  mib::Library library{options, sources};
  netsnmp_register_handler(netsnmp_create_handler_registration("idle", count_upwards, kSessionEntry.data(),
                                                               kSessionEntry.size(), HANDLER_CAN_RONLY));
  library.start();
  for (;;) agent_check_and_process(1);
}

void serve_sessions(const mib::AgentOptions& options, SessionIndex count) {
  struct Session {
    SessionRecord record;
    ReceiveRecord received;
    Counter sent;
    SessionRow row;
  };
  // Index order is not memory order, as after long use.
  std::vector<SessionIndex> indexes(count);
  std::iota(indexes.begin(), indexes.end(), 1);
  std::ranges::shuffle(indexes, std::mt19937{});

  const rcu::ThreadRegistration registration;
  Directory directory;
  std::deque<Session> sessions;
  for (const SessionIndex index : indexes) {
    Session& each = sessions.emplace_back();
    const IpAddress peer =
        *IpAddress::parse(fmt::format("10.{}.{}.{}", index >> 16, (index >> 8) & 255, index & 255));
    each.row = {.live = {&each.record, &each.received, &each.sent},
                .index = index,
                .discriminator = ~index,
                .ifindex = 2,
                .peer = peer,
                .local = peer,
                .owners = bit_of(OwnerKind::Config)};
    directory.insert(each.row);
  }
  directory.publish(count + 1);
  const mib::Agent agent{options, {.sessions = &directory}};
  pause();
}

class Server {
 public:
  /// No sessions: the idle handler.
  Server(int port, SessionIndex sessions) : address_{fmt::format("udp:127.0.0.1:{}", port)}, pid_{fork()} {
    if (pid_ < 0) throw std::system_error{errno, std::generic_category(), "fork"};
    if (pid_ != 0) return;
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    mib::AgentOptions options{.listen = {address_}, .community = "public"};
    for (const mib::ModuleId id : mib::kModules) options.roots[id] = mib::usual_root(id);
    try {
      sessions == 0 ? serve_nothing(options) : serve_sessions(options, sessions);
    } catch (const std::exception& error) {
      fmt::print(stderr, "{}\n", error.what());
    }
    _exit(1);
  }
  ~Server() {
    kill(pid_, SIGKILL);
    waitpid(pid_, nullptr, 0);
  }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  /// Values a second, from the top of `column` on.
  double walk(oid column) {
    std::string community = "public";
    netsnmp_session settings;
    snmp_sess_init(&settings);
    settings.peername = address_.data();
    settings.version = SNMP_VERSION_2c;
    settings.community = reinterpret_cast<u_char*>(community.data());
    settings.community_len = community.size();
    const std::unique_ptr<netsnmp_session, decltype(&snmp_close)> session{snmp_open(&settings), snmp_close};
    if (!session) throw std::runtime_error{"cannot reach " + address_};

    std::vector<oid> name{kSessionEntry.begin(), kSessionEntry.end()};
    name.insert(name.end(), {column, 0});
    const auto started = Clock::now();
    long values = 0;
    while (values < kValuesInRound) values += step(*session, name);
    return static_cast<double>(values) / std::chrono::duration<double>{Clock::now() - started}.count();
  }

 private:
  long step(netsnmp_session& session, std::vector<oid>& name) const {
    netsnmp_pdu* request = snmp_pdu_create(SNMP_MSG_GETBULK);
    request->non_repeaters = 0;
    request->max_repetitions = kRepetitions;
    snmp_add_null_var(request, name.data(), name.size());
    netsnmp_pdu* raw = nullptr;
    const int status = snmp_synch_response(&session, request, &raw);
    const std::unique_ptr<netsnmp_pdu, decltype(&snmp_free_pdu)> response{raw, snmp_free_pdu};
    if (status != STAT_SUCCESS || raw->errstat != 0) throw std::runtime_error{address_ + " did not answer"};
    long values = 0;
    for (const auto* each = raw->variables; each != nullptr; each = each->next_variable, ++values) {
      if (each->name_length != kNameLength ||
          snmp_oid_compare(name.data(), name.size(), each->name, kNameLength) >= 0)
        throw std::runtime_error{address_ + " left the table, or its names did not rise"};
      name.assign(each->name, each->name + kNameLength);
    }
    return values;
  }

  std::string address_;
  pid_t pid_;
};

double median(std::vector<double> samples) {
  std::ranges::sort(samples);
  return samples[samples.size() / 2];
}

}  // namespace

int main() try {
  constexpr auto kSizes = std::to_array<SessionIndex>({0, 10'000, 100'000});
  std::deque<Server> servers;
  for (const SessionIndex size : kSizes)
    servers.emplace_back(kFirstPort + static_cast<int>(servers.size()), size);
  for (Server& server : servers) server.walk(2);  // Its retries wait for the agent to start.

  std::array<std::vector<double>, kSizes.size()> rates;
  std::array<std::vector<double>, kSizes.size()> ratios;
  for (int round = 0; round < kRounds; ++round) {
    for (std::size_t i = 0; i < kSizes.size(); ++i) {
      rates[i].push_back(servers[i].walk(2 + 3 * round));
      ratios[i].push_back(rates[i].back() / rates[0].back());
    }
  }
  for (std::size_t i = 0; i < kSizes.size(); ++i) {
    fmt::print(R"({{"sessions": {}, "values_per_second": {:.0f}, "ratio_to_idle_handler": {:.2f}}})"
               "\n",
               kSizes[i], median(rates[i]), median(ratios[i]));
  }
  return 0;
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s\n", error.what());
  return 1;
}
