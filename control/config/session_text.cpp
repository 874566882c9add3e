#include "control/config/session_text.h"

#include "control/config/error_line.h"

namespace bfdx {

SessionText::SessionText(std::string_view name, std::string_view utf8) : name_{name}, utf8_{utf8} {
  attempt([this] { toml_.emplace(utf8_, "session"); });
}

void SessionText::attempt(const std::function<void()>& step) const try {
  try {
    step();
  } catch (const InputError&) {
    if (toml_) toml_->check_syntax();
    throw;
  }
} catch (const InputError& error) {
  if (name_.empty()) throw;
  throw located(error, name_, utf8_);
}

void SessionText::for_each_session(const std::function<void(Section&)>& visit) const {
  attempt([&] { toml_->for_each_table(visit); });
}

void SessionText::refuse_more_than(std::size_t most, const std::string& cause) const {
  attempt([&] { toml_->refuse_more_than(most, "peer", cause); });
}

}  // namespace bfdx
