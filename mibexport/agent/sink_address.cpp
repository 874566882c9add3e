#include "mibexport/agent/sink_address.h"

#include <netdb.h>

#include <thread>

#include "dataplane/protocol/address.h"

namespace bfdx::mib {
namespace {

constexpr auto kDomains = std::to_array<std::pair<std::string_view, int>>({{"udp:", AF_INET},
                                                                           {"udp6:", AF_INET6},
                                                                           {"udpv6:", AF_INET6},
                                                                           {"udpipv6:", AF_INET6},
                                                                           {"ipv6:", AF_INET6}});

SinkAddress::Answer resolve(const std::string& name, int family, const std::string& rest) {
  const addrinfo hints{.ai_family = family, .ai_socktype = SOCK_DGRAM};
  addrinfo* first = nullptr;
  if (const int error = getaddrinfo(name.c_str(), nullptr, &hints, &first); error != 0)
    return {.failure = gai_strerror(error)};
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> all{first, freeaddrinfo};
  // IPv4 first, as net-snmp has it.
  const addrinfo* chosen = first;
  while (chosen != nullptr && chosen->ai_family != AF_INET) chosen = chosen->ai_next;
  if (chosen == nullptr) chosen = first;
  std::array<char, NI_MAXHOST> host{};
  getnameinfo(chosen->ai_addr, chosen->ai_addrlen, host.data(), host.size(), nullptr, 0, NI_NUMERICHOST);
  const std::string numeric = host.data();
  return {(chosen->ai_family == AF_INET ? "udp:" + numeric : "udp6:[" + numeric + ']') + rest};
}

}  // namespace

SinkAddress::SinkAddress(std::string text) : text_{std::move(text)} {
  std::string_view endpoint = text_;
  for (const auto& [domain, family] : kDomains) {
    if (strncasecmp(text_.c_str(), std::string{domain}.c_str(), domain.size()) != 0) continue;
    endpoint.remove_prefix(domain.size());
    family_ = family;
  }
  const std::string_view host = endpoint.substr(0, endpoint.find_first_of(":@"));
  const bool ipv6 = endpoint.starts_with('[') || std::ranges::count(endpoint, ':') > 1;
  if (ipv6 || host.find_first_not_of("0123456789.") == host.npos) return;
  name_ = host;
  rest_ = endpoint.substr(host.size());
}

SinkAddress::Answer SinkAddress::look_up() {
  if (!lookup_.valid()) {
    std::packaged_task<Answer()> task{std::bind_front(resolve, name_, family_, rest_)};
    lookup_ = task.get_future();
    std::thread{std::move(task)}.detach();  // Nothing can cut a lookup short, so nothing may wait for one.
  }
  return lookup_.wait_for(0s) == std::future_status::ready ? lookup_.get() : Answer{};
}

}  // namespace bfdx::mib
