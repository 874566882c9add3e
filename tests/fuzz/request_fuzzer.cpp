// A session as the control socket and the stored state give it. What is accepted must survive being stored.
#include <cstdlib>

#include "control/model/session_fields.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  using namespace bfdx;
  const std::string_view text{reinterpret_cast<const char*>(data), size};
  // It would read any file that the fuzzer names.
  if (text.find("_file") != std::string_view::npos) return 0;
  const std::array ports{PortConfig{.name = "eth0"}};
  const Profiles profiles;
  const auto read = [&](std::string_view json) {
    const Value value = parse_json(json);
    Section section{value, "the request"};
    return read_session(section, {ports, profiles});
  };

  SessionRequest request;
  try {
    request = read(text);
  } catch (const InputError&) {
    return 0;
  }
  Value stored;
  write_session_key(request.key, stored);
  write_session_options(*request.options, Secrets::Include, stored);
  const SessionRequest again = read(format_json(stored));
  if (again.key != request.key || *again.options != *request.options) std::abort();
  return 0;
}
