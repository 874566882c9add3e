#pragma once

#include <future>
#include <string>

#include "dataplane/protocol/time.h"

namespace bfdx::mib {

/// A receiver's address, as net-snmp writes them. A host name in it is looked up on a thread of its own,
/// since a resolver can take many seconds.
class SinkAddress {
 public:
  explicit SinkAddress(std::string text);

  const std::string& text() const { return text_; }
  bool has_name() const { return !name_.empty(); }

  struct Answer {
    std::string numeric;  ///< The address with no name in it.
    std::string failure;
  };
  /// Both are empty while a lookup is under way. The call after an answer starts another.
  Answer look_up();

 private:
  std::string text_;
  std::string name_;
  std::string rest_;  ///< What follows the name.
  int family_ = 0;
  std::future<Answer> lookup_;
};

}  // namespace bfdx::mib
