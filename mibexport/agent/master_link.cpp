#include "mibexport/agent/master_link.h"

#include <fcntl.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <sys/socket.h>

#include "mibexport/agent/varbind.h"

// After net-snmp's other headers.
#include <net-snmp/library/snmpCallbackDomain.h>

// Exported by libnetsnmpagent, but declared in a header that is not installed.
extern "C" {
int subagent_open_master_session();
SNMPCallback subagent_startup;
extern netsnmp_session* agentx_callback_sess;
extern int callback_master_num;
}

namespace bfdx::mib {
namespace {

constexpr Duration kReconnectInterval = 1s;
/// Nothing can cut this wait short, so it bounds how long a frozen master delays our exit or a reload.
constexpr std::chrono::seconds kOpenTimeout = 1s;
/// In effect for ever: net-snmp does not repeat a registration that timed out.
constexpr std::chrono::microseconds kReplyTimeout = 24h;

// net-snmp frees the argument of each callback when it shuts down, so this cannot be passed as one.
MasterLink* the_link = nullptr;

/// Over TCP, the master's host can vanish without a word. A Unix socket ignores this.
void keep_alive(int socket) {
  const int on = 1;
  const int seconds = 5;
  setsockopt(socket, SOL_SOCKET, SO_KEEPALIVE, &on, sizeof on);
  setsockopt(socket, IPPROTO_TCP, TCP_KEEPIDLE, &seconds, sizeof seconds);
  setsockopt(socket, IPPROTO_TCP, TCP_KEEPINTVL, &seconds, sizeof seconds);
}

}  // namespace

// The library has closed that session, but would use it again.
MasterLink::~MasterLink() { agentx_callback_sess = nullptr; }

void MasterLink::prepare() {
  the_link = this;
  // net-snmp sets a subagent up only once, unless the last one took leave of its master. So that every start
  // is alike, open the session that carries requests to the handlers, and leave connecting to maintain().
  if (agentx_callback_sess == nullptr)
    agentx_callback_sess = netsnmp_callback_open(callback_master_num, nullptr, nullptr, nullptr);
  if (agentx_callback_sess == nullptr) throw std::runtime_error{"net-snmp did not start: see the log"};
  snmp_unregister_callback(SNMP_CALLBACK_LIBRARY, SNMP_CALLBACK_POST_READ_CONFIG, subagent_startup, nullptr,
                           0);
  netsnmp_ds_set_int(NETSNMP_DS_APPLICATION_ID, NETSNMP_DS_AGENT_AGENTX_PING_INTERVAL, 0);
  netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_TIMEOUT, static_cast<int>(kOpenTimeout.count()));
  netsnmp_ds_set_int(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_RETRIES, 0);
  for (const int event : {SNMPD_CALLBACK_INDEX_START, SNMPD_CALLBACK_INDEX_STOP}) {
    snmp_register_callback(SNMP_CALLBACK_APPLICATION, event, on_event, nullptr);
  }
}

int MasterLink::on_event(int /*major*/, int minor, void* session, void* /*argument*/) {
  int duplicate = -1;
  if (minor == SNMPD_CALLBACK_INDEX_START) {
    auto* master = static_cast<netsnmp_session*>(session);
    master->timeout = kReplyTimeout.count();
    const int socket = snmp_sess_transport(snmp_sess_pointer(master))->sock;
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    keep_alive(socket);
    duplicate = fcntl(socket, F_DUPFD_CLOEXEC, 0);
  }
  const std::lock_guard lock{the_link->mutex_};
  the_link->socket_ = FileDescriptor{duplicate};
  the_link->fresh_ = duplicate >= 0;
  return 0;
}

Instant MasterLink::maintain(Instant now) {
  if (!socket_ && now >= next_attempt_) {
    subagent_open_master_session();
    next_attempt_ = std::chrono::steady_clock::now() + kReconnectInterval;
  }
  if (std::exchange(fresh_, false)) {
    register_mib_detach();
    register_mib_reattach();
    // The master's replies have set the library's clock to its own (RFC 2741 6.2.16).
    epoch_ = std::chrono::steady_clock::now() - Ticks{netsnmp_get_agent_uptime()};
    absence_logged_ = false;
    sources_.log(false, "attached to the AgentX master at " + options_.agentx);
  }
  if (socket_) return kNever;
  if (!std::exchange(absence_logged_, true))
    sources_.log(true, "no AgentX master answers at " + options_.agentx + ": trying every second");
  return next_attempt_;
}

bool MasterLink::has_room() const {
  pollfd socket{socket_.get(), POLLOUT};
  return poll(&socket, 1, 0) == 1 && socket.revents == POLLOUT;
}

void MasterLink::sever() {
  const std::lock_guard lock{mutex_};
  if (socket_) shutdown(socket_.get(), SHUT_RDWR);
}

}  // namespace bfdx::mib
