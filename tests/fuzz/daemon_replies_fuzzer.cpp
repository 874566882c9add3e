// The parsers alone, which is far quicker than consumers_fuzzer. Each gets the same bytes.
#include "control/routing/bird/bird_client.h"
#include "control/routing/frr/bfdd_messages.h"
#include "control/routing/frr/ldp_discovery.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes{reinterpret_cast<const char*>(data), size};
  bfdx::parse_bird_reply(bytes);
  try {
    if (bytes.starts_with('{')) bfdx::parse_ldp_discovery(bytes);
    for (std::string_view rest = bytes; bfdx::bfdd::take_message(rest);) {
    }
  } catch (const bfdx::InputError&) {
    return 0;
  }
  return 0;
}
