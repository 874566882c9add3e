#include "mibexport/agent/sink.h"

#include <fcntl.h>

#include "mibexport/agent/library.h"

namespace bfdx::mib {
namespace {

constexpr std::size_t kMostQueued = 1024;
constexpr std::size_t kMostUnanswered = 32;
/// The wait doubles with each, so an inform is given up after 31 s.
constexpr int kInformAttempts = 5;
constexpr Duration kFirstWait = 1s;
constexpr std::chrono::microseconds kReplyPatience = 5s;
constexpr Duration kLookupPoll = 50ms;
constexpr Duration kLongestLookupPause = 30s;

std::vector<std::uint8_t> own_engine() {
  std::vector<std::uint8_t> id(MAX_ENGINEID_LENGTH);
  id.resize(snmpv3_get_engineID(id.data(), id.size()));
  return id;
}

/// A PDU owns its fields, and frees them with free().
template <typename Char>
void give(Char*& field, std::size_t& size, const auto& octets) {
  size = octets.size();
  field = static_cast<Char*>(calloc(size + 1, 1));
  if (field == nullptr) throw std::bad_alloc{};
  std::ranges::copy(octets, field);
}

}  // namespace

Sink::Sink(const std::string& address, Kind kind, const AgentOptions& options, const Sources& sources)
    : address_{address}, kind_{kind}, options_{options}, sources_{sources} {
  if (kind == Kind::Traps) engine_ = own_engine();
  if (!address_.has_name() && !open(address))
    throw std::runtime_error{"cannot send SNMP traps to " + address + ": write it as udp:HOST:PORT"};
}

bool Sink::open(const std::string& numeric) {
  netsnmp_transport* transport = netsnmp_transport_open_client("snmptrap", numeric.c_str());
  if (transport == nullptr) return false;
  fcntl(transport->sock, F_SETFD, FD_CLOEXEC);
  netsnmp_session settings;
  snmp_sess_init(&settings);
  settings.version = options_.trap_user.empty() ? SNMP_VERSION_2c : SNMP_VERSION_3;
  settings.flags |= SNMP_FLAGS_DONT_PROBE;  // The library's probe waits for its answer.
  settings.retries = 0;
  settings.timeout = kReplyPatience.count();
  session_.reset(snmp_add(&settings, transport, nullptr, nullptr));
  if (session_) session_->flags |= SNMP_FLAGS_DONT_PROBE;
  return session_ != nullptr;
}

Instant Sink::find_receiver(Instant now) {
  if (now < next_lookup_) return next_lookup_;
  const auto [numeric, failure] = address_.look_up();
  if (numeric.empty() && failure.empty()) return now + kLookupPoll;
  const bool has_failed = lookup_pause_ != 0s;
  if (failure.empty() && open(numeric)) {
    if (has_failed) sources_.log(false, "the sink " + address_.text() + " is at " + numeric);
    return kNever;
  }
  if (!has_failed)
    sources_.log(true, "cannot resolve the sink " + address_.text() + ": " +
                           (failure.empty() ? "no socket for " + numeric : failure) +
                           "; its notifications wait while the name is tried again");
  lookup_pause_ = std::clamp(2 * lookup_pause_, kFirstWait, kLongestLookupPause);
  return next_lookup_ = now + lookup_pause_;
}

void Sink::add(std::shared_ptr<const Message> message) {
  queue_.push_back(std::move(message));
  if (queue_.size() <= kMostQueued) return;
  queue_.pop_front();
  lose_one();
}

void Sink::lose_one() {
  ++losses_;
  if (!std::exchange(loss_logged_, true))
    sources_.log(true, "giving up notifications for " + address_.text() + ", which does not answer");
}

Instant Sink::work(Instant now) {
  if (!session_) {
    if (const Instant next = find_receiver(now); !session_) return next;
  }
  if (kind_ == Kind::Informs) return repeat_informs(now);
  for (; !queue_.empty(); queue_.pop_front()) transmit(*queue_.front(), snmp_get_next_reqid());
  return kNever;
}

Instant Sink::repeat_informs(Instant now) {
  std::erase_if(unanswered_, [&](const Inform& inform) {
    const bool spent = inform.due <= now && inform.attempts == kInformAttempts;
    if (spent) lose_one();
    return spent;
  });
  for (; !queue_.empty() && unanswered_.size() < kMostUnanswered; queue_.pop_front())
    unanswered_.push_back({queue_.front(), snmp_get_next_reqid()});
  Instant next = kNever;
  for (Inform& inform : unanswered_) {
    if (inform.due <= now) {
      inform.due = now + kFirstWait * (1 << inform.attempts++);
      transmit(*inform.message, inform.id);
    }
    next = std::min(next, inform.due);
  }
  return next;
}

void Sink::transmit(const Message& message, long id) {
  const bool v3 = !options_.trap_user.empty();
  const bool discovery = v3 && engine_.empty();  // RFC 3414 4
  const int command = discovery ? SNMP_MSG_GET : kind_ == Kind::Traps ? SNMP_MSG_TRAP2 : SNMP_MSG_INFORM;
  std::unique_ptr<netsnmp_pdu, decltype(&snmp_free_pdu)> pdu{snmp_pdu_create(command), snmp_free_pdu};
  if (!pdu) throw std::bad_alloc{};
  pdu->reqid = id;
  if (!discovery) pdu->variables = snmp_clone_varbind(message.varbinds.get());
  if (v3) {
    pdu->securityModel = SNMP_SEC_MODEL_USM;
    pdu->securityLevel = discovery ? SNMP_SEC_LEVEL_NOAUTH : SNMP_SEC_LEVEL_AUTHPRIV;
    give(pdu->securityName, pdu->securityNameLen, discovery ? std::string{} : options_.trap_user);
  } else {
    give(pdu->community, pdu->community_len, options_.trap_community);
  }
  if (v3 && !discovery) {
    give(pdu->securityEngineID, pdu->securityEngineIDLen, engine_);
    give(pdu->contextEngineID, pdu->contextEngineIDLen, own_engine());
    give(pdu->contextName, pdu->contextNameLen, message.context);
  }
  netsnmp_pdu* const given = pdu.release();
  if (snmp_async_send(session_.get(), given, kind_ == Kind::Informs ? on_reply : nullptr, this) == 0) {
    snmp_free_pdu(given);
    if (kind_ == Kind::Traps) lose_one();
    return;
  }
  snmp_increment_statistic(STAT_SNMPOUTPKTS);
  if (kind_ == Kind::Traps) snmp_increment_statistic(STAT_SNMPOUTTRAPS);
}

int Sink::on_reply(int operation, netsnmp_session* /*session*/, int /*id*/, netsnmp_pdu* pdu, void* sink) {
  if (operation != NETSNMP_CALLBACK_OP_RECEIVED_MESSAGE) return 1;
  Sink& self = *static_cast<Sink*>(sink);
  if (pdu->command == SNMP_MSG_RESPONSE) {
    std::erase_if(self.unanswered_, [&](const Inform& inform) { return inform.id == pdu->reqid; });
    self.loss_logged_ = false;
  }
  const Bytes engine{pdu->securityEngineID, pdu->securityEngineIDLen};
  if (pdu->command != SNMP_MSG_REPORT || engine.empty() || self.options_.trap_user.empty() ||
      std::ranges::equal(engine, self.engine_))
    return 1;
  self.engine_.assign(engine.begin(), engine.end());
  const AgentOptions& options = self.options_;
  Library::add_remote_user(*std::ranges::find(options.users, options.trap_user, &User::name), engine);
  for (Inform& inform : self.unanswered_) inform.due = {};
  return 1;
}

}  // namespace bfdx::mib
