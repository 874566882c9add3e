#include "control/config/config.h"

#include <gtest/gtest.h>

#include <filesystem>
#include <fstream>
#include <sstream>

#include "control/base/text.h"
#include "control/base/units.h"

namespace bfdx {
namespace {

const std::string kPort = "[[port]]\nname = \"eth1\"\n";
const std::string kSession = kPort + "[[session]]\npeer = \"192.0.2.2\"\n";

std::string described(const Config& config) {
  std::ostringstream text;
  describe_config(config, text);
  return text.str();
}

std::string resolved(const std::string& text) { return described(parse_config(text)); }

TEST(Config, AnEmptyFileGivesTheDefaults) {
  const Config config = parse_config("");
  EXPECT_EQ(config.daemon.socket, "/run/bfdx/bfdx.sock");
  EXPECT_EQ(config.daemon.state_dir, "/var/lib/bfdx");
  EXPECT_EQ(config.daemon.stall_grace, 250ms);
  EXPECT_FALSE(config.snmp);
}

TEST(Config, ASessionsOwnKeysOverrideItsProfile) {
  const Config config = parse_config(kSession + "profile = \"fast\"\nrx = \"3.3ms\"\n" +
                                     "[profile.fast]\ntx = \"500us\"\nrx = \"500us\"\necho_rx = \"1s\"\n");
  const SessionSettings expected{.tx = 500us, .rx = 3300us, .echo_rx = 1s};
  EXPECT_EQ(config.sessions.at(0).options->settings(SessionType::SingleHop), expected);
}

TEST(Config, ASessionIsKnownByItsInterfaceOrItsVrf) {
  const std::string session = "[[session]]\npeer = \"192.0.2.2\"\n";
  const Config config = parse_config("[[port]]\nname = \"eth*\"\n" + session + "port = \"eth7\"\n" + session +
                                     "interface = \"bond0\"\n" + session + "multihop = true\n" + session +
                                     "type = \"multihop\"\nvrf = \"red\"\n");
  ASSERT_EQ(config.sessions.size(), 4);
  EXPECT_EQ(config.sessions[1].key.interface.text(), "bond0");
  EXPECT_EQ(config.sessions[3].key, (SessionKey{.peer = config.sessions[3].key.peer,
                                                .type = SessionType::Multihop,
                                                .vrf = InterfaceName{"red"}}));
}

TEST(Config, MultihopTakesNoEchoFromAProfile) {
  const Config config = parse_config(
      kSession + "multihop = true\nprofile = \"p\"\n[profile.p]\necho_tx = \"1s\"\necho_rx = \"1s\"");
  const SessionSettings settings = config.sessions.at(0).options->settings(SessionType::Multihop);
  EXPECT_EQ(std::pair(settings.echo_tx, settings.echo_rx), std::pair(Interval{}, Interval{}));
}

TEST(Config, KeysComeAsTextHexOrAFileAndAreNeverPrinted) {
  const std::string path = testing::TempDir() + "bfdx-key-" + std::to_string(getpid());
  std::ofstream{path} << "hunter2\r\n";
  const std::string text =
      kSession + "auth = { type = \"sha1\", key_id = 2, keys = [{ id = 1, key = \"hunter2\" }, " +
      "{ id = 2, key_hex = \"68756E74657232\" }, { id = 3, key_file = \"" + path + "\" }] }\n";
  const Keyring keys = parse_config(text).sessions.at(0).options->auth.value();
  EXPECT_EQ(keys.sending().id, 2);
  ASSERT_EQ(keys.count, 3);
  for (const Key& key : keys.all())
    EXPECT_EQ(std::string(key.secret.begin(), key.secret.begin() + key.size), "hunter2");
  EXPECT_EQ(lower_case(resolved(text)).find("68756e"), std::string::npos);
  EXPECT_EQ(resolved(text).find("hunter"), std::string::npos);
  unlink(path.c_str());
}

TEST(Config, ReadsFilesAsPeopleSaveThem) {
  const auto file = [](const std::string& tx, const std::string& description = "caf\u00e9") {
    return kPort + "[[session]]\npeer = \"2001:db8::2\"\ntx = \"" + tx + "\"\ndescription = \"" +
           description + "\"\n";
  };
  const std::string clean = resolved(file("500us"));
  for (const char* tx :
       {"500 \u00b5s", "500\u03bcs", "0.5ms", ".5 MS", "500US", " 500us ", "500\u00a0us", "0.0005s"}) {
    EXPECT_EQ(resolved(file(tx)), clean) << tx;
  }
  EXPECT_EQ(resolved("\xef\xbb\xbf" + file("500us")), clean);
  const std::string windows = file("500 \xb5s", "caf\xe9");
  EXPECT_EQ(resolved(windows), clean);
  EXPECT_NE(parse_config(windows).warning, "");
  EXPECT_EQ(parse_config(file("500us")).warning, "");
  std::string crlf;
  std::string little;
  std::string big;
  for (const char c : windows) {
    crlf += c == '\n' ? "\r\n" : std::string{c};
    little += {c, '\0'};
    big += {'\0', c};
  }
  for (const std::string& bytes : {crlf, little, big, "\xff\xfe" + little, "\xfe\xff" + big})
    EXPECT_EQ(resolved(bytes), clean);
}

TEST(Config, NoBreakSpacesAreSpacesExceptInText) {
  for (const std::string text : {"''", "'a\u00a0\\'", "\"#\\\"\u00a0\"", "'''it's\u00a0''''"}) {
    std::string file = "# it's pasted\n" + kSession;
    const Config config =
        parse_config(file.append("\u00a0description\u00a0=").append(text).append("\u00a0\ndscp\u00a0= 1"));
    const SessionOptions& options = *config.sessions.at(0).options;
    EXPECT_EQ(options.dscp, 1) << text;
    EXPECT_EQ(options.description->find("\u00a0") == std::string::npos, text == "''") << text;
  }
}

struct Refusal {
  std::string text;
  std::uint32_t line;
  std::string cause;
};

TEST(Config, RefusesByLineAndCause) {
  const std::vector<Refusal> refusals{
      {"[daemon\n", 1, "expected ']'"},
      {"[deamon]\n", 1, R"(unknown key "deamon" in the file; did you mean "daemon"?)"},
      {"[daemon]\npoll = \"lazy\"", 2, "not one of busy, adaptive"},
      {"[daemon]\ninclude = 'conf.d/*'", 2, "must be an absolute path"},
      {"[daemon]\nread_group = 'no such'", 2, "this host has no group"},
      {"[daemon]\nlog_level = 'loud'", 2, "not one of error, warning, info, debug"},
      {"[daemon]\nworkers = 1", 2, "must be a list"},
      {"[daemon]\nworkers = [1, 1]", 2, "CPU 1 is listed twice"},
      {"[daemon]\nsocket = \"/" + std::string(200, 'x') + '"', 2, "1 to 107 bytes"},
      {"[metrics]\nlisten = 9784", 2, "listen must be text"},
      {"[metrics]\nlisten = \"127.0.0.1\"", 2, "an IP address and a port"},
      {"[metrics]\nlisten = \":9784\"", 2, "an IP address and a port"},
      {"[metrics]\nlisten = \"::1:9784\"", 2, "an IP address and a port"},
      {"[metrics]\nlisten = \"127.0.0.1:0\"", 2, "from 1 to 65535"},
      {"[metrics]\nlisten = \"127.0.0.1:65537\"", 2, "from 1 to 65535"},
      {"[metrics]\nlisten = \"127.0.0.1:80x\"", 2, "from 1 to 65535"},
      {"[metrics]\nper_sessions = true", 2, R"(did you mean "per_session"?)"},
      {"[port]\nname = \"eth1\"", 1, "each headed [[port]]"},
      {"[[port]]\nname = \"eth1,qpairs=9\"", 2, "a port needs a name"},
      {kPort + kPort, 4, "port eth1 is declared twice"},
      {kPort + "pci = \"3b:0.0\"", 3, "not a PCI address"},
      {kPort + "[[session]]\ntx = \"1s\"", 3, "needs a peer"},
      {kPort + "[[session]]\npeer = \"224.0.0.1\"", 4, "not a unicast address"},
      {kPort + "[[session]]\npeer = \"fe80::1\"\nmultihop = true", 5, "link-local"},
      {kSession + "multipler = 3", 5, R"(did you mean "multiplier"?)"},
      {kSession + "tx = 500", 5, "with a unit"},
      {kSession + "tx = \"500\"", 5, "with a unit"},
      {kSession + "tx = \"0,5ms\"", 5, "with a unit"},
      {kSession + "tx = \"50.5us\"", 5, "whole microseconds"},
      {kSession + "tx = \"49us\"", 5, "use 50us to 3600s"},
      {kSession + "echo_tx = \"49us\"", 5, "at least 50us"},
      {kSession + "multiplier = 256", 5, "use 1 to 255"},
      {kSession + "vlan = 4095", 5, "use 1 to 4094"},
      {kSession + "port = \"eth2\"", 5, "unknown port \"eth2\""},
      {kSession + "profile = \"x\"", 5, "unknown profile \"x\""},
      {kSession + "local = \"2001:db8::1\"", 5, "both be IPv4"},
      {kSession + "min_ttl = 254", 5, "needs multihop"},
      {kSession + "multihop = true\necho_tx = \"1s\"", 5, "cannot use echo"},
      {kSession + "peer_mac = \"01:00:5e:00:00:01\"", 5, "not a unicast MAC"},
      {kSession + "[[session]]\npeer = \"192.0.2.2\"\nlocal = \"192.0.2.1\"", 6,
       "already declared at line 3"},
      {kSession + "vlan = 5\n[[port]]\nname = \"eth2\"", 3, "needs a port or an interface"},
      {kSession + "port = \"eth1\"\ninterface = \"eth1\"", 5, "only one of port and interface"},
      {kSession + "interface = \"sixteen-letters0\"", 5, "not the name of a device"},
      {kSession + "vrf = \"\"", 5, "not the name of a device"},
      {kSession + "type = \"multi\"", 5, "not one of single-hop, multihop"},
      {kSession + "type = \"single-hop\"\nmultihop = true", 6, "contradicts"},
      {kSession + "multihop = true\n[[session]]\npeer = \"192.0.2.2\"\nmultihop = true\nvrf = \"default\"", 7,
       "already declared at line 3"},
      {"[[port]]\nname = \"eth[0\"", 2, "or a pattern"},
      {"[[port]]\nname = \"wan*\"\nvdev = \"net_null0\"", 2, "not a pattern"},
      {kSession + R"(auth = { key = "hunter2" })", 5, "needs a type"},
      {kSession + R"(auth = { type = "md5" })", 5, "needs a key"},
      {kSession + R"(auth = { type = "md5", key = "hunter2hunter2xyz" })", 5,
       "1 to 16 bytes long, and this one is 17"},
      {kSession + R"(auth = { type = "sha1", key = "hunter2hunter2hunter2" })", 5, "1 to 20 bytes"},
      {kSession + R"(auth = { type = "simple", key = "" })", 5, "1 to 16 bytes"},
      {kSession + R"(auth = { type = "md5", key_hex = "hunter2!" })", 5, "hexadecimal"},
      {kSession + R"(auth = { type = "md5", key_file = "/nonexistent" })", 5, "cannot read /nonexistent"},
      {kSession + R"(auth = { type = "md5", key = thunter2 })", 5, "parsing"},
      {kSession + R"(auth = { type = "md5", key_id = 2, keys = [{ id = 1, key = "hunter2" }] })", 5,
       "not among"},
      {"[daemon]\nmax_sessions = 1\n" + kSession + "[[session]]\npeer = \"192.0.2.3\"", 8,
       "max_sessions = 1"},
      {"a = " + std::string(20, '[') + std::string(20, ']'), 1, "nested"},
  };
  for (const auto& [text, line, cause] : refusals) {
    try {
      parse_config(text);
      ADD_FAILURE() << "accepted: " << text;
    } catch (const InputError& error) {
      const std::string message = error.what();
      EXPECT_EQ(error.line(), line) << message;
      EXPECT_NE(message.find(cause), std::string::npos) << message;
      EXPECT_EQ(message.find("'th"), std::string::npos) << message;
      EXPECT_EQ(message.find("hunter"), std::string::npos) << message;
    }
  }
}

TEST(Config, ASyntaxErrorIsBlamedBeforeTheFaultsThatItCauses) {
  try {
    parse_config("[[session]]\npeer = '192.0.2.2'\n[[session]]\npeer = '192.0.2.3'\nport]]\nname = 'eth1'\n");
    ADD_FAILURE() << "accepted";
  } catch (const InputError& error) {
    EXPECT_EQ(error.line(), 5) << error.what();
  }
}

TEST(Config, ItsCopyForARestartHoldsWhatItIncluded) {
  const std::string folder = testing::TempDir() + "bfdx-include-" + std::to_string(getpid());
  std::filesystem::create_directory(folder);
  std::ofstream{folder + "/main.toml"} << "[daemon]\ninclude = '" << folder << "/*.toml'\n" << kSession;
  std::ofstream{folder + "/more.toml"} << "[[session]]\npeer = '192.0.2.3'\n";
  const Config config = load_config(folder + "/main.toml");
  std::filesystem::remove_all(folder);
  EXPECT_EQ(config.sessions.size(), 2);
  EXPECT_EQ(described(load_config("/proc/self/fd/" + std::to_string(config.source->get()))),
            described(config));
}

TEST(Config, NamesWhatNeedsARestart) {
  const auto names =
      settings_needing_restart(parse_config(kSession), parse_config("[daemon]\nworkers = [3]\n"));
  EXPECT_EQ(names, (std::vector<std::string>{"daemon.workers"}));
}

TEST(Config, MetricsAreOffUntilAskedForAndThenOnLoopback) {
  const auto listen = [](const std::string& keys) {
    return to_string(parse_config("[metrics]\n" + keys).metrics.value().listen);
  };
  EXPECT_FALSE(parse_config("").metrics);
  EXPECT_EQ(listen(""), "127.0.0.1:9784");
  EXPECT_EQ(listen("listen = ' LocalHost : 80 '"), "127.0.0.1:80");
  EXPECT_EQ(listen("listen = '[2001:DB8:0::1]:65535'"), "[2001:db8::1]:65535");
  const Config bare = parse_config("[metrics]");
  EXPECT_EQ(settings_needing_restart(parse_config(""), bare), std::vector<std::string>{"metrics.listen"});
  EXPECT_TRUE(settings_needing_restart(bare, parse_config("[metrics]\nper_session = true")).empty());
}

TEST(Config, AnySpellingOfAnIpv6AddressIsTheSameSession) {
  const auto file = [](const std::string& peer) { return kPort + "[[session]]\npeer = '" + peer + "'\n"; };
  for (const char* peer : {"2001:DB8::A", "2001:0db8:0000:0000:0000:0000:0000:000a", "2001:db8:0::0:a",
                           "2001:db8::0.0.0.10", " 2001:db8::a\t"}) {
    EXPECT_EQ(resolved(file(peer)), resolved(file("2001:db8::a"))) << peer;
  }
}

TEST(Units, FormatExactlyAndRoughly) {
  for (const char* text : {"0us", "999us", "1ms", "3.3ms", "10ms", "1.000001s", "3600s"}) {
    EXPECT_EQ(format_duration(parse_duration(text).value()), text);
  }
  EXPECT_EQ(format_roughly(1523us), "1.52ms");
  EXPECT_EQ(format_roughly(999'700us), "1s");
  EXPECT_EQ(format_roughly(245s), "4m05s");
  EXPECT_FALSE(parse_duration("99999999999999999999s"));
}

TEST(Text, StaysTextInJsonAndOnATerminal) {
  const std::string text = "a\"b\\\n\x1b[2J\u009b\u00e9";
  EXPECT_EQ(std::get<std::string>(parse_json(format_json({text})).data), text);
  EXPECT_EQ(printable(text), "a\"b\\\\x0a\\x1b[2J\\u009b\u00e9");
  EXPECT_EQ(printable("\xe2\x80\xa8 \U0001f600"), "\\u2028 \U0001f600");
  // A bare C1 control, an overlong escape, a surrogate and a character that is cut short.
  EXPECT_EQ(printable("\x9b \xc0\x9b \xed\xa0\x80 \xe2\x82"), R"(\x9b \xc0\x9b \xed\xa0\x80 \xe2\x82)");
  EXPECT_EQ(format_json({std::string{"\xff"}}), R"("\ufffd")");
}

}  // namespace
}  // namespace bfdx
