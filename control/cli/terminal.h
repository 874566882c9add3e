#pragma once

#include <termios.h>

#include <csignal>
#include <optional>
#include <string>

#include "dataplane/os/file_descriptor.h"
#include "dataplane/protocol/time.h"

namespace bfdx::cli {

/// Has the terminal on standard output to itself, and leaves it as it was found.
class Terminal {
 public:
  enum class Wake : std::uint8_t { Deadline, Redraw, Quit };

  Terminal();
  ~Terminal();
  Terminal(const Terminal&) = delete;
  Terminal& operator=(const Terminal&) = delete;

  static std::size_t rows();
  /// Replaces the screen with as much of `text` as fits.
  static void draw(std::string_view text);
  /// Handles keys and signals.
  Wake wait_until(Instant deadline);

 private:
  void take();
  void give_back();
  Wake on_signal();

  sigset_t mask_before_{};
  FileDescriptor signals_;
  std::optional<termios> keyboard_before_;  ///< Nothing if standard input is no terminal.
};

}  // namespace bfdx::cli
