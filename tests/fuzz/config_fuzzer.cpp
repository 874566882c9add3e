#include <sstream>

#include "control/config/config.h"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes{reinterpret_cast<const char*>(data), size};
  // It would read any file that the fuzzer names.
  if (bytes.find("_file") != std::string_view::npos) return 0;
  try {
    std::ostringstream described;
    bfdx::describe_config(bfdx::parse_config(bytes), described);
  } catch (const bfdx::InputError&) {
    return 0;
  }
  return 0;
}
