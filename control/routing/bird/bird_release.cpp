#include "control/routing/bird/bird_release.h"

#include "control/model/setting_kinds.h"
#include "control/routing/bird/bird_client.h"
#include "control/routing/io/blocking_loop.h"

namespace bfdx {

void release_bird_protocols(const std::string& socket,
                            const std::function<void(std::string_view)>& enabled) try {
  BlockingLoop waiting;
  BirdClient bird{waiting.loop(), socket};
  std::string name;
  for (const BirdLine& line : waiting.ask<BirdReply>(bird, "show protocols all").lines) {
    if (line.code == kBirdProtocolRow) name = line.text.substr(0, line.text.find(' '));
    if (!line.is_signature() || !is_bird_name(name)) continue;
    if (waiting.ask<BirdReply>(bird, "enable " + bird_quoted(name)).has(kBirdEnabled)) enabled(name);
  }
} catch (const CommandFailure& failure) {
  if (failure.fault != Fault::Absent) throw;
}

}  // namespace bfdx
