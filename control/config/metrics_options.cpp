#include "control/config/metrics_options.h"

#include <fmt/core.h>

#include <charconv>

#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr std::string_view kDefaultListen = "127.0.0.1:9784";

std::optional<IpAddress> parse_host(std::string_view host) {
  if (lower_case(host) == "localhost") return IpAddress::parse("127.0.0.1");
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  const auto address = IpAddress::parse(bracketed ? host.substr(1, host.size() - 2) : host);
  // Without brackets, the end of an IPv6 address cannot be told from a port.
  return address && bracketed == (address->family() == Family::V6) ? address : std::nullopt;
}

std::optional<ListenAddress> parse_listen(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  if (colon == std::string_view::npos) return std::nullopt;
  const auto address = parse_host(trim(text.substr(0, colon)));
  const std::string_view digits = trim(text.substr(colon + 1));
  std::uint16_t port = 0;
  const char* end = std::from_chars(digits.begin(), digits.end(), port).ptr;
  if (!address || end != digits.end() || port == 0) return std::nullopt;
  return ListenAddress{*address, port};
}

}  // namespace

std::string to_string(const ListenAddress& listen) {
  const std::string host = to_string(listen.address);
  return fmt::format("{}:{}", listen.address.family() == Family::V6 ? '[' + host + ']' : host, listen.port);
}

std::optional<MetricsOptions> read_metrics_options(Section& file) {
  auto section = file.table("metrics");
  if (!section) return std::nullopt;
  const std::string text = section->text("listen").value_or(std::string{kDefaultListen});
  const auto listen = parse_listen(trim(text));
  if (!listen) {
    section->fail("listen", fmt::format("listen = \"{}\" must be an IP address and a port from 1 to 65535, "
                                        "such as \"{}\" or \"[::1]:9784\"",
                                        printable(text), kDefaultListen));
  }
  const MetricsOptions options{*listen, section->flag("per_session").value_or(false)};
  section->finish();
  return options;
}

void describe_metrics_options(const MetricsOptions& options, Value& file) {
  Value table;
  table.set("listen", to_string(options.listen));
  table.set("per_session", options.per_session);
  file.set("metrics", std::move(table));
}

}  // namespace bfdx
