// In place of net-snmp's own listener, which obeys /etc/hosts.deny, and which cannot shorten an SNMPv3
// response.
#include "mibexport/agent/listener.h"

#include <fcntl.h>

#include <cstring>
#include <memory>
#include <stdexcept>
#include <utility>
#include <vector>

#include "mibexport/agent/net_snmp.h"

namespace bfdx::mib {
namespace {

/// The most that the response to the GETBULK under way may hold, or zero. No request outlasts its callback.
std::size_t bulk_limit = 0;

int count_packet(netsnmp_session* /*session*/, netsnmp_transport* /*transport*/, void* /*source*/,
                 int /*size*/) {
  snmp_increment_statistic(STAT_SNMPINPKTS);
  return 1;
}

int take_request(int operation, netsnmp_session* session, int id, netsnmp_pdu* pdu, void* argument) {
  if (pdu != nullptr && pdu->command == SNMP_MSG_GETBULK) {
    // The library must not learn of the limit, or it would try to keep it.
    const auto wanted = static_cast<std::size_t>(std::exchange(pdu->msgMaxSize, INT32_MAX));
    bulk_limit = wanted == 0 ? kLargestMessage : std::min(wanted, kLargestMessage);
  }
  const int result = handle_snmp_packet(operation, session, id, pdu, argument);
  bulk_limit = 0;
  return result;
}

std::size_t encoded_size(netsnmp_variable_list& varbind) {
  u_char* buffer = nullptr;
  std::size_t capacity = 0;
  std::size_t size = 0;
  snmp_realloc_rbuild_var_op(&buffer, &capacity, &size, 1, varbind.name, &varbind.name_length, varbind.type,
                             varbind.val.string, varbind.val_len);
  const std::unique_ptr<u_char, decltype(&free)> owner{buffer, free};
  return size;
}

/// Drops the fewest varbinds from the end that save `excess` octets (RFC 3416 4.2.3).
void shorten(netsnmp_pdu& pdu, std::size_t excess) {
  std::vector<netsnmp_variable_list**> links;
  for (auto** link = &pdu.variables; *link != nullptr; link = &(*link)->next_variable) links.push_back(link);
  for (std::size_t saved = 0; saved < excess && !links.empty(); links.pop_back()) {
    saved += encoded_size(**links.back());
    snmp_free_varbind(std::exchange(*links.back(), nullptr));
  }
}

int encode_response(netsnmp_session* session, netsnmp_pdu* pdu, u_char** buffer, std::size_t* capacity,
                    std::size_t* size) {
  int result = snmp_build(buffer, capacity, size, session, pdu);
  if (result == 0 && bulk_limit != 0 && *size > bulk_limit) {
    shorten(*pdu, std::exchange(*size, 0) - bulk_limit);
    result = snmp_build(buffer, capacity, size, session, pdu);
  }
  // The library encodes backwards from the end, but takes a hook's message from the start.
  if (result == 0) std::memmove(*buffer, *buffer + *capacity - *size, *size);
  return result;
}

}  // namespace

void listen_on(const std::string& address) {
  errno = 0;
  netsnmp_transport* transport = netsnmp_transport_open_server("snmp", address.c_str());
  if (transport == nullptr) {
    const std::string advice = errno == EADDRINUSE
                                   ? "the port is in use; choose another, or set agentx to join snmpd"
                               : errno == EACCES ? "that port needs root or CAP_NET_BIND_SERVICE"
                                                 : "give an address of this host, such as udp:127.0.0.1:161";
    throw std::runtime_error{"cannot listen for SNMP on " + address + ": " + advice};
  }
  fcntl(transport->sock, F_SETFD, FD_CLOEXEC);  // A restart must find the port free.
  netsnmp_ds_set_boolean(NETSNMP_DS_LIBRARY_ID, NETSNMP_DS_LIB_REVERSE_ENCODE, 1);

  netsnmp_session settings;
  snmp_sess_init(&settings);
  settings.version = SNMP_DEFAULT_VERSION;
  settings.callback = take_request;
  settings.isAuthoritative = SNMP_SESS_AUTHORITATIVE;
  if (snmp_add_full(&settings, transport, count_packet, nullptr, netsnmp_agent_check_parse, nullptr,
                    encode_response, nullptr, nullptr) == nullptr)
    throw std::runtime_error{"net-snmp did not start: see the log"};
}

}  // namespace bfdx::mib
