#include "control/cli/terminal.h"

#include <fmt/core.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>

#include <array>
#include <iostream>

#include "control/cli/table.h"

namespace bfdx::cli {
namespace {

// The alternate screen, with no cursor and no wrapping.
constexpr std::string_view kEnter = "\x1b[?1049h\x1b[?25l\x1b[?7l";
constexpr std::string_view kLeave = "\x1b[?7h\x1b[?25h\x1b[?1049l";

winsize window() {
  winsize size{};
  ioctl(STDOUT_FILENO, TIOCGWINSZ, &size);
  // A serial line has no size.
  return size.ws_row != 0 && size.ws_col != 0 ? size : winsize{.ws_row = 24, .ws_col = 80};
}

}  // namespace

Terminal::Terminal() {
  sigset_t handled;
  sigemptyset(&handled);
  for (const int number : {SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGTSTP, SIGWINCH}) sigaddset(&handled, number);
  sigprocmask(SIG_BLOCK, &handled, &mask_before_);
  signals_ = FileDescriptor{signalfd(-1, &handled, SFD_CLOEXEC)};
  take();
}

Terminal::~Terminal() {
  give_back();
  sigprocmask(SIG_SETMASK, &mask_before_, nullptr);
}

void Terminal::take() {
  if (termios keyboard{}; tcgetattr(STDIN_FILENO, &keyboard) == 0) {
    keyboard_before_ = keyboard;
    keyboard.c_lflag &= ~(ICANON | ECHO);
    keyboard.c_cc[VMIN] = 1;
    tcsetattr(STDIN_FILENO, TCSANOW, &keyboard);
  }
  std::cout << kEnter << std::flush;
}

void Terminal::give_back() {
  std::cout << kLeave << std::flush;
  if (keyboard_before_) tcsetattr(STDIN_FILENO, TCSAFLUSH, &*keyboard_before_);
}

std::size_t Terminal::rows() { return window().ws_row; }

void Terminal::draw(std::string_view text) {
  const winsize size = window();
  std::string screen;
  for (unsigned row = 1; row <= size.ws_row; ++row) {
    const std::string_view line = text.substr(0, text.find('\n'));
    text.remove_prefix(std::min(line.size() + 1, text.size()));
    screen += fmt::format("\x1b[{};1H\x1b[K{}", row, clip(line, size.ws_col));
  }
  std::cout << screen << std::flush;
}

Terminal::Wake Terminal::wait_until(Instant deadline) {
  for (;;) {
    const auto left =
        std::chrono::ceil<std::chrono::milliseconds>(deadline - std::chrono::steady_clock::now());
    std::array waiting{pollfd{.fd = signals_.get(), .events = POLLIN},
                       pollfd{.fd = keyboard_before_ ? STDIN_FILENO : -1, .events = POLLIN}};
    if (poll(waiting.data(), waiting.size(), std::max(static_cast<int>(left.count()), 0)) == 0)
      return Wake::Deadline;
    if (waiting[0].revents != 0) return on_signal();
    if (waiting[1].revents == 0) continue;
    char key = 0;
    if (read(STDIN_FILENO, &key, 1) != 1 || key == 'q' || key == 'Q') return Wake::Quit;
  }
}

Terminal::Wake Terminal::on_signal() {
  signalfd_siginfo info{};
  if (read(signals_.get(), &info, sizeof info) < 0 || info.ssi_signo == SIGWINCH) return Wake::Redraw;
  if (info.ssi_signo != SIGTSTP) return Wake::Quit;
  give_back();
  raise(SIGSTOP);
  take();
  return Wake::Redraw;
}

}  // namespace bfdx::cli
