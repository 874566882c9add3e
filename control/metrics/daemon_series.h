#pragma once

#include "control/api/change_history.h"
#include "control/api/session_survey.h"

namespace bfdx::metrics {

/// What only the control thread can tell. Most of it is the API's own JSON, so that the two always agree.
struct DaemonSample {
  std::string daemon;
  std::string workers;
  std::string ports;
  std::string consumers;
  ChangeCounts changes;
  bool reload_succeeded = true;
};

/// The series whose number does not grow with the sessions.
std::string daemon_series(const DaemonSample& sample, const SessionSurvey& survey);

}  // namespace bfdx::metrics
