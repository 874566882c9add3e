#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <filesystem>
#include <iostream>

#include "control/base/text.h"
#include "control/base/units.h"
#include "control/cli/capture.h"
#include "control/cli/daemon_link.h"
#include "control/cli/doctor.h"
#include "control/cli/file_upload.h"
#include "control/cli/table.h"
#include "control/cli/top.h"
#include "control/cli/views.h"
#include "control/config/default_paths.h"
#include "dataplane/port/drivers.h"

namespace bfdx::cli {
namespace {

using View = std::function<std::string(const Value&)>;

std::string view_restart(const Value& result) {
  const std::string note = cell_at(result, "note");
  return fmt::format("restarted as bfdxd {}: {} session(s) resumed after {} ms{}\n",
                     cell_at(result, "version"), number_at(result, "sessions"),
                     number_at(result, "absent_us") / 1000, note == "-" ? "" : "; " + note);
}

/// In an upgrade, the running daemon may be of a release that would drop a link without a word.
void guard_links_of_old_daemon(const Value& ports) {
  for (const Value& port : items_of(&ports)) {
    const std::string driver = cell_at(port, "driver");
    const bool* carrier = port.get<bool>("carrier");
    if (port.find("restart_keeps_link") == nullptr && carrier != nullptr && *carrier &&
        driver_named(driver).link != LinkAtClose::Kept)
      throw std::runtime_error{
          fmt::format("not restarted: port {} ({}) {}", cell_at(port, "name"), driver, kLinkLossAdvice)};
  }
}

void add_commands(const CLI::App& group, const std::string& words, Table& table) {
  for (const CLI::App* command : group.get_subcommands({})) {
    if (command->get_subcommands({}).empty())
      table.add({"", words + command->get_name(), command->get_description()});
    add_commands(*command, words + command->get_name() + ' ', table);
  }
}

std::string list_commands(const CLI::App& group) {
  Table table{{"", "", ""}};
  add_commands(group, group.get_parent() == nullptr ? "" : group.get_name() + ' ', table);
  return "Usage: bfdxctl [--socket PATH] [--json] COMMAND\n\n" + table.text() +
         "\nbfdxctl COMMAND --help lists a command's flags.\n";
}

/// Each flag sets the request's key of the same name, and the daemon validates it.
class CommandLine {
 public:
  CommandLine() {
    app_.add_option("-s,--socket", socket_, "The daemon's control socket")
        ->capture_default_str()
        ->envname("BFDX_SOCKET");
    app_.add_flag("-j,--json", json_, "Print JSON, for programs");
    app_.set_version_flag("--version", "bfdxctl " BFDX_VERSION);
    app_.fallthrough()->require_subcommand(1);
    add_show();
    add_edits();
    add_clear();
    add_doctor();
    add_top();
    add_capture();
    app_.add_subcommand("watch", "Print each state change as it happens")->callback([this] { watch(); });
    add_request(app_, "reload", "Apply the config file's changes", view_reload);
    add_restart();
  }

  int run(int argc, char** argv) {
    try {
      app_.parse(argc, argv);
    } catch (const CLI::RequiredError& error) {
      const CLI::App* group = group_without_command();
      if (group != nullptr && app_.remaining_size(true) != 0) {
        std::cerr << "bfdxctl: unexpected \"" << printable(app_.remaining(true).front()) << "\"\n"
                  << list_commands(*group);
        return error.get_exit_code();
      }
      if (group == nullptr) return app_.exit(error);
      std::cout << list_commands(*group);
    } catch (const CLI::ParseError& error) {
      return app_.exit(error);
    }
    return status_;
  }

 private:
  /// The program itself, or such as `show`, if the words end there. Otherwise null.
  const CLI::App* group_without_command() const {
    const CLI::App* last = &app_;
    while (!last->get_subcommands().empty()) last = last->get_subcommands().front();
    return last->get_subcommands({}).empty() ? nullptr : last;
  }

  static std::string flag_for(std::string key) {
    std::ranges::replace(key, '_', '-');
    return "--" + key;
  }

  static void text_key(CLI::App& app, Value& table, const std::string& key, const std::string& help) {
    app.add_option_function<std::string>(
        flag_for(key), [&table, key](const std::string& text) { table.set(key, text); }, help);
  }

  static void number_key(CLI::App& app, Value& table, const std::string& key, const std::string& help) {
    app.add_option_function<std::int64_t>(
        flag_for(key), [&table, key](std::int64_t number) { table.set(key, number); }, help);
  }

  void flag_key(CLI::App& app, const std::string& key, const std::string& help) {
    const auto set = [this, key](std::int64_t count) { request_.set(key, count > 0); };
    app.add_flag_function(flag_for(key) + ",!" + flag_for("no_" + key), set, help);
  }

  void list_key(CLI::App& app, const std::string& key, const std::string& help) {
    const auto set = [this, key](const std::vector<std::string>& texts) {
      Value::List list;
      for (const std::string& text : texts) list.push_back({text});
      request_.set(key, Value{std::move(list)});
    };
    app.add_option_function<std::vector<std::string>>(flag_for(key), set, help)
        ->delimiter(',')
        ->allow_extra_args(false);
  }

  void add_key_flags(CLI::App& app) {
    for (const KeyField& field : kKeyFields)
      add_key(app, field.spelling, std::string{field.key}, std::string{field.help});
  }

  CLI::Option& add_peer(CLI::App& app) {
    const auto set = [this](const std::string& word) {
      const bool is_index =
          !word.empty() && word.size() <= 10 && word.find_first_not_of("0123456789") == std::string::npos;
      is_index ? request_.set("index", std::stoll(word)) : request_.set("peer", word);
    };
    const bool adding = app.get_name() == "add";
    CLI::Option* peer = app.add_option_function<std::string>(
        "PEER", set, adding ? "Its address" : "Its address, or the session's index");
    add_key_flags(app);
    return *peer;
  }

  void add_setting_flags(CLI::App& app) {
    text_key(app, request_, "profile", "Take settings from a profile of the config");
    for_each_setting([&]<typename Kind>(const Setting<Kind>& setting) {
      if constexpr (!std::same_as<Kind, kind::SettingNames>)  // That is --override.
        add_key(app, Kind::kSpelling, std::string{setting.key}, std::string{setting.help});
    });
  }

  void add_key(CLI::App& app, Spelling spelling, const std::string& key, const std::string& help) {
    switch (spelling) {
      case Spelling::Text: return text_key(app, request_, key, help);
      case Spelling::Number: return number_key(app, request_, key, help);
      case Spelling::Flag: return flag_key(app, key, help);
      case Spelling::List: return list_key(app, key, help);
      case Spelling::Auth: return auth_keys(app, key, help);
    }
  }

  void auth_keys(CLI::App& app, const std::string& key, const std::string& help) {
    const auto set_type = [this](const std::string& type) { auth_.set("type", type); };
    app.add_option_function<std::string>(flag_for(key), set_type, help);
    number_key(app, auth_, "key_id", "The key's id");
    text_key(app, auth_, "key", "The key; other users can see a command line, so prefer --key-file");
    text_key(app, auth_, "key_hex", "The key in hexadecimal");
    const auto set_file = [this](const std::string& path) {
      auth_.set("key_file", std::filesystem::absolute(path).string());
    };
    app.add_option_function<std::string>("--key-file", set_file, "A file that holds the key");
  }

  CLI::App& add_request(CLI::App& parent, const std::string& name, const std::string& help,
                        const View& view) {
    const std::string command = &parent == &app_ ? name : parent.get_name() + ' ' + name;
    return *parent.add_subcommand(name, help)->callback([this, command, view] { ask(command, view); });
  }

  void add_show() {
    CLI::App& show =
        *app_.add_subcommand("show", "Show sessions, ports, workers, consumers, the config or the daemon");
    show.require_subcommand(1);
    CLI::App& sessions = add_request(show, "sessions", "List the sessions", view_sessions);
    text_key(sessions, request_, "peer", "The peer's address");
    add_key_flags(sessions);
    text_key(sessions, request_, "state", "admin-down, down, init, up or not-up");
    sessions.add_option("--sort", sort_, "gap or a JSON field; --sort=-FIELD is descending");
    number_key(sessions, request_, "limit", "List only the first so many");
    add_peer(add_request(show, "session", "Show one session, and why it last went down", view_session))
        .required();
    CLI::App& summary = add_request(
        show, "summary", "Count the sessions, and list the worst and the latest Downs", view_summary);
    number_key(summary, request_, "limit", "How many of each to list: 10 by default, 100 at most");
    add_request(show, "strangers", "List the senders whose packets found no session", view_strangers);
    add_request(show, "ports", "List the ports and their drops", view_ports);
    add_request(show, "workers", "List the workers and their stalls", view_workers);
    add_request(show, "consumers", "List the routing daemons and subscribers", view_consumers);
    add_request(show, "config", "Print what runs now as TOML, with stand-ins for secrets",
                [](const Value& result) { return cell_at(result, "toml"); });
    add_request(show, "daemon", "Show the version and any faults", view_daemon);
  }

  /// A command for one session, or with --file for many.
  CLI::App& add_edit(const std::string& name, const std::string& help, std::string_view verb) {
    CLI::App& edit = *app_.add_subcommand(name, help);
    const CLI::Option& peer = add_peer(edit);
    const CLI::Option& file =
        *edit.add_option("--file", file_, "A file of [[session]] tables, all or none; - is standard input");
    return *edit.callback([this, name, verb, &peer, &file] {
      if (peer.empty() && file.empty()) throw CLI::RequiredError{"PEER or --file"};
      if (file.empty()) return ask(name, std::bind_front(view_edit, verb));
      if (std::holds_alternative<Value::Table>(request_.data) ||
          std::holds_alternative<Value::Table>(auth_.data))
        throw CLI::ValidationError{"--file", "takes no PEER and no other flag; put them in the file"};
      DaemonLink link{socket_, 10min};  // A million sessions take a while.
      const std::string reply = upload_file(link, name + " file", file_);
      std::cout << (json_ ? reply + '\n' : view_file_edit(verb, parse_json(reply)));
    });
  }

  void add_edits() {
    add_setting_flags(add_edit("add", "Add a session, which is kept until it is deleted", "added"));
    CLI::App& set =
        add_request(app_, "set", "Change a session, whoever owns it", std::bind_front(view_edit, "changed"));
    add_peer(set).required();
    add_setting_flags(set);
    flag_key(set, "override", "These values win over every other owner's, slower ones too");
    list_key(set, "unset", "Settings to take back, by their config keys");
    add_edit("delete", "Delete a session that was added, or undo set", "released");
  }

  void add_clear() {
    CLI::App& clear = *app_.add_subcommand("clear", "Clear counters")->require_subcommand(1);
    add_peer(add_request(clear, "counters", "Restart the counts that show displays", view_cleared));
  }

  void add_restart() {
    CLI::App& restart =
        *app_.add_subcommand("restart", "Execute the program on disk, with no Down at any peer");
    restart.callback([this] {
      if (const bool* forced = request_.get<bool>("force"); forced == nullptr || !*forced)
        guard_links_of_old_daemon(DaemonLink{socket_}.ask(request_for("show ports")));
      // The daemon waits for its peers before and after, each time for up to the longest window.
      patience_ = 15min;
      ask("restart", view_restart);
    });
    text_key(restart, request_, "window",
             "The silence that the peers must allow: 10s, and 1s for each 10,000 sessions");
    flag_key(restart, "force",
             "Go on even if a port would lose its link, or a peer does not finish the Poll");
  }

  void add_doctor() {
    CLI::App& doctor = *app_.add_subcommand("doctor", "Check this host, with or without a running daemon");
    doctor.add_option("-c,--config", doctor_.config, "The config whose ports and workers to check");
    const auto set_time = [this](const std::string& text) {
      doctor_.time = parse_duration(text).value_or(0s);
      if (doctor_.time == 0s) throw CLI::ValidationError{"--time", "needs a time with a unit, such as 60s"};
    };
    doctor.add_option_function<std::string>("--time", set_time, "How long to watch each CPU")
        ->default_str("5s");
    doctor.callback([this] {
      doctor_.socket = socket_;
      const Value report = run_doctor(doctor_);
      std::cout << (json_ ? format_json(report) + '\n' : view_doctor(report));
      status_ = number_at(report, "faults") == 0 ? 0 : 1;
    });
  }

  void add_capture() {
    CLI::App& capture = *app_.add_subcommand("capture", "Write BFD packets, sent and received, as pcapng");
    add_peer(capture);
    capture.add_option("-w,--write", capture_.path, "The file; - is standard output")->required();
    capture.add_option("-c,--count", capture_.count, "Stop after so many");
    capture.callback([this] {
      capture_.socket = socket_;
      run_capture(capture_, request_);
    });
  }

  void add_top() {
    CLI::App& top =
        *app_.add_subcommand("top", "A live view of load, drops and the sessions nearest to a flap");
    const auto set_interval = [this](const std::string& text) {
      top_.interval = parse_duration(text).value_or(0s);
      if (top_.interval < 100ms || top_.interval > 1h)
        throw CLI::ValidationError{"--interval", "needs a time with a unit, from 100ms to 3600s"};
    };
    top.add_option_function<std::string>("--interval", set_interval, "The time between frames")
        ->default_str("1s");
    top.add_option("--count", top_.count, "Print this many frames as plain text; 0 for no end");
    top.callback([this] {
      top_.socket = socket_;
      top_.json = json_;
      run_top(top_);
    });
  }

  void ask(const std::string& command, const View& view) {
    request_.set("command", command);
    if (std::holds_alternative<Value::Table>(auth_.data)) request_.set("auth", auth_);
    // A whole list is sorted here, which spares the daemon.
    if (!sort_.empty() && request_.find("limit") != nullptr) request_.set("sort", std::exchange(sort_, {}));
    const std::string reply = DaemonLink{socket_, patience_}.ask_json(request_);
    if (json_ && sort_.empty()) {
      std::cout << reply << '\n';
      if (command == "add" || command == "set") std::cerr << view_overruled(parse_json(reply));
      return;
    }
    Value result = parse_json(reply);
    if (!sort_.empty()) sort_sessions(result, sort_);
    std::cout << (json_ ? format_json(result) + '\n' : view(result)) << std::flush;
    std::cerr << view_overruled(result);
  }

  void watch() const {
    DaemonLink link{socket_};
    link.ask(request_for("watch"));
    while (std::cout) {
      const std::string line = link.next_line();
      std::cout << (json_ ? line + '\n' : view_change(parse_json(line))) << std::flush;
    }
  }

  CLI::App app_{"Shows and changes the sessions of a running bfdxd.", "bfdxctl"};
  std::string socket_{kDefaultSocket};
  bool json_ = false;
  Duration patience_ = 60s;
  int status_ = 0;
  DoctorOptions doctor_;
  TopOptions top_;
  CaptureOptions capture_;
  std::string sort_;
  std::string file_;
  Value request_;
  Value auth_;
};

}  // namespace
}  // namespace bfdx::cli

int main(int argc, char** argv) try {
  return bfdx::cli::CommandLine{}.run(argc, argv);
} catch (const std::exception& error) {
  std::cerr << "bfdxctl: " << bfdx::printable(error.what()) << '\n';
  return 1;
}
