#pragma once

#include <set>

#include "control/routing/io/loop.h"

namespace bfdx {

enum class Contact : std::uint8_t { Connecting, Connected, NotAnswering };

struct Note {
  std::string text;  ///< Empty: there is none.
  Instant at{};
};

/// A row of `show consumers`.
struct ConsumerStatus {
  std::string name;
  std::string address;
  Contact contact = Contact::Connecting;
  std::size_t connections = 0;
  std::size_t sessions = 0;
  std::size_t refused = 0;    ///< Sessions that it asked for and could not have.
  std::size_t lingering = 0;  ///< Sessions that it gave up, and that are kept in case it comes back.
  Note last_action;
  Note last_error;
  std::string version;               ///< The daemon's name and version, if it has told them.
  std::set<std::string> unreadable;  ///< The fields of its replies that the MIBs have to do without.
};

Value describe(const ConsumerStatus& status, Instant now);

/// What a consumer last did and suffered, for `show consumers` and the log. Texts must be safe to print.
class Journal {
 public:
  Journal(const Loop& loop, std::string name, std::string address);

  void acted(std::string text);
  /// An error that each retry repeats is logged once.
  void failed(std::string text);
  /// Only for the log, and as rarely.
  void warn(const std::string& text);
  void set_version(std::string version) { status_.version = std::move(version); }
  void set_contact(Contact contact);
  const ConsumerStatus& status() const { return status_; }

 private:
  const Loop& loop_;
  ConsumerStatus status_;
  std::set<std::string> logged_;
  Instant logged_since_{};
};

}  // namespace bfdx
