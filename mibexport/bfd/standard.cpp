// BFD-STD-MIB (RFC 7331).
#include "mibexport/agent/modules.h"
#include "mibexport/bfd/common_tables.h"

namespace bfdx::mib {
namespace {

using namespace column;

constexpr Syntax kAdminStatus = enumeration(1, "enabled disabled adminDown down");
constexpr Syntax kOperStatus = enumeration(1, "up down adminDown");
enum class OperStatus : std::uint8_t { Up = 1, Down, AdminDown };

bool take_admin_status(AdminStatus& status, const Value& value) {
  status = static_cast<AdminStatus>(value.number());
  return status <= AdminStatus::AdminDown;
}

Table scalar_objects() {
  return scalars({1, 1}, "ScalarObjects",
                 {
                     {1, "AdminStatus", kAdminStatus, "Anything but enabled shuts every session.",
                      [](auto& scene) -> Value { return scene.switches.admin_status; },
                      [](Edit& edit, const Value& value) {
                        return take_admin_status(edit.switches.admin_status, value);
                      }},
                     {2, "OperStatus", kOperStatus, "Whether sessions may run.",
                      [](auto& scene) -> Value {
                        return scene.switches.admin_status == AdminStatus::Enabled ? OperStatus::Up
                                                                                   : OperStatus::AdminDown;
                      }},
                     kNotificationsEnable<ModuleId::Bfd>.at(3, "NotificationsEnable"),
                     {4, "SessIndexNext", kUnsigned, "An index that no row has.",
                      [](auto& scene) -> Value { return scene.sessions.next_index(scene.listing); }},
                 });
}

constexpr Session kType{
    0,
    "SessType",
    enumeration(
        1, "singleHop multiHopTotallyArbitraryPaths multiHopOutOfBandSignaling multiHopUnidirectionalLinks"),
    "Single hop or multihop.",
    [](auto& session) -> Value { return traits_of(session.form().type).mib_type; },
    [](Edit& edit, const Value& value) {
      edit.form.type = type_with(&TypeTraits::mib_type, value.number());
      return value.number() <= 2;
    }};

constexpr Session kAdmin{
    0,
    "SessAdminStatus",
    kAdminStatus,
    "Anything but enabled shuts the session.",
    get<&SessionForm::admin_status>,
    [](Edit& edit, const Value& value) { return take_admin_status(edit.form.admin_status, value); }};

constexpr Session kOper{0, "SessOperStatus", kOperStatus, "The session's state, with Init as down.",
                        [](auto& session) -> Value {
                          const State state = session.status().state;
                          if (state == State::Up) return OperStatus::Up;
                          return state == State::AdminDown ? OperStatus::AdminDown : OperStatus::Down;
                        }};

constexpr Session kWantedMode{0,
                              "SessOperMode",
                              kOperMode,
                              "Whether Demand mode and echoes are asked for.",
                              [](auto& session) -> Value {
                                const SessionForm form = session.form();
                                return oper_mode(form.demand, form.echo);
                              },
                              [](Edit& edit, const Value& value) {
                                edit.form.demand = value.number() >= oper_mode(true, true);
                                edit.form.echo = value.number() == oper_mode(edit.form.demand, true);
                                return true;
                              }};

constexpr Session kMultipoint{0,
                              "SessMultipointFlag",
                              kTruth,
                              "Always false.",
                              [](auto&) -> Value { return false; },
                              [](Edit&, const Value& value) { return !value.truth(); }};

constexpr Session kLocalType{0,
                             "SessSrcAddrType",
                             kInetType,
                             "The family of this end's address.",
                             [](auto& session) -> Value {
                               const SessionForm form = session.form();
                               return form.local_type ? Value{form.local_type}
                                                      : Inet{form.local, form.local_zone}.type();
                             },
                             set_address_type<&SessionForm::local_type>};

constexpr Session kLocal{0,
                         "SessSrcAddr",
                         kInetAddress.within(0, 20),
                         "This end's address.",
                         [](auto& session) -> Value {
                           const SessionForm form = session.form();
                           return Inet{form.local, form.local_zone}.octets();
                         },
                         set_address<&SessionForm::local, &SessionForm::local_zone>};

constexpr Session kAuthType{
    0,
    "SessAuthenticationType",
    enumeration(
        -1,
        "noAuthentication reserved simplePassword keyedMD5 meticulousKeyedMD5 keyedSHA1 meticulousKeyedSHA1"),
    "How packets are authenticated.",
    [](auto& session) -> Value {
      const AuthType type = session.form().auth_type;
      return type == AuthType::None ? -1 : static_cast<int>(listed_type(type));
    },
    [](Edit& edit, const Value& value) { return value.number() != 0 && set_auth_type(edit, value); }};

Table sessions() {
  return session_table({
      kSessionIndex,
      kVersion.at(2),
      kType.at(3),
      kDiscriminator.at(4),
      kRemoteDiscriminator.at(5),
      kDestinationPort.at(6),
      kSourcePort.at(7),
      kEchoSourcePort.at(8),
      kAdmin.at(9),
      kOper.at(10),
      kState.at(11),
      kRemoteHeard.at(12),
      kDiag<0>.at(13),
      kWantedMode.at(14),
      kDemand.at(15),
      kIndependent.at(16),
      kMultipoint.at(17),
      kIfIndex.at(18),
      kLocalType.at(19),
      kLocal.at(20),
      kPeerType.at(21, "SessDstAddrType"),
      kPeer.at(22, "SessDstAddr"),
      kGtsm.at(23),
      kGtsmTtl.at(24),
      kTx.at(25),
      kRx.at(26),
      kEchoRx.at(27),
      kMultiplier.at(28),
      kNegotiatedTx.at(29),
      kNegotiatedEcho.at(30),
      kNegotiatedMultiplier.at(31),
      kAuthenticated.at(32),
      kAuthType.at(33),
      kKeyId.at(34),
      kKey.at(35),
      kStorageType.at(36, "SessStorageType"),
      kStatus.at(37),
  });
}

Value control_dropped(const BfdSession& session) { return session.record().control_drops.count.get(); }
Value echo_in(const BfdSession& session) { return session.record().echo_in.get(); }
Value echo_out(const BfdSession& session) { return session.record().echo_out.get(); }
Value echo_dropped(const BfdSession& session) { return session.record().echo_drops.count.get(); }

Table performance() {
  return performance_table({
      {1, "SessPerfCtrlPktIn", kCounter32, "Control packets received.", control_in},
      {2, "SessPerfCtrlPktOut", kCounter32, "Control packets sent.", control_out},
      {3, "SessPerfCtrlPktDrop", kCounter32, "Control packets dropped.", control_dropped},
      {4, "SessPerfCtrlPktDropLastTime", kTimeStamp, "When one was last dropped.",
       [](auto& session) -> Value { return session.record().control_drops.last_at.get(); }},
      {5, "SessPerfEchoPktIn", kCounter32, "Echoes that came back.", echo_in},
      {6, "SessPerfEchoPktOut", kCounter32, "Echoes sent.", echo_out},
      {7, "SessPerfEchoPktDrop", kCounter32, "Echoes dropped.", echo_dropped},
      {8, "SessPerfEchoPktDropLastTime", kTimeStamp, "When one was last dropped.",
       [](auto& session) -> Value { return session.record().echo_drops.last_at.get(); }},
      kUpTime.at(9),
      kDownTime.at(10),
      kLastDiag<0>.at(11),
      kUpCount.at(12),
      kDiscontinuity.at(13),
      {14, "SessPerfCtrlPktInHC", kCounter64, "Control packets received.", control_in},
      {15, "SessPerfCtrlPktOutHC", kCounter64, "Control packets sent.", control_out},
      {16, "SessPerfCtrlPktDropHC", kCounter64, "Control packets dropped.", control_dropped},
      {17, "SessPerfEchoPktInHC", kCounter64, "Echoes that came back.", echo_in},
      {18, "SessPerfEchoPktOutHC", kCounter64, "Echoes sent.", echo_out},
      {19, "SessPerfEchoPktDropHC", kCounter64, "Echoes dropped.", echo_dropped},
  });
}

Table address_map() {
  return map_table({{1, 5},
                    "SessIpMap",
                    "The sessions by interface and addresses.",
                    {"SessInterface", "SessSrcAddrType", "SessSrcAddr", "SessDstAddrType", "SessDstAddr"}},
                   SessionRows::by_both_addresses, "SessIpMapIndex");
}

}  // namespace

Module bfd_standard_module() {
  return {"BFD-STD-MIB",
          "bfdMIB",
          "bfd",
          "BFD sessions, as RFC 7331 defines them.",
          {scalar_objects(), sessions(), performance(), discriminator_map_table(), address_map()},
          session_notifications()};
}

}  // namespace bfdx::mib
