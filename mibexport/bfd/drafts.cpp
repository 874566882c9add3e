// draft-ietf-bfd-mib-02 and -05. Each has a prefix of its own, so that all three modules can be loaded at
// once.
#include "mibexport/agent/modules.h"
#include "mibexport/bfd/common_tables.h"

namespace bfdx::mib {
namespace {

using namespace column;

constexpr Column<Scene> kAdminStatus{
    1,
    "AdminStatus",
    enumeration(1, "enabled disabled"),
    "Disabled shuts every session, until bfdxd next starts.",
    [](auto& scene) -> Value { return std::min(scene.switches.admin_status, AdminStatus::Disabled); },
    [](Edit& edit, const Value& value) {
      edit.switches.admin_status = static_cast<AdminStatus>(value.number());
      return true;
    }};

Table performance(SessionFinder find) {
  return performance_table(
      {
          {1, "SessPerfPktIn", kCounter32, "Control packets received.", control_in},
          {2, "SessPerfPktOut", kCounter32, "Control packets sent.", control_out},
          kUpTime.at(3),
          kDownTime.at(4),
          kLastDiag<1>.at(5),
          kUpCount.at(6),
          kDiscontinuity.at(7),
          {8, "SessPerfPktInHC", kCounter64, "Control packets received.", control_in},
          {9, "SessPerfPktOutHC", kCounter64, "Control packets sent.", control_out},
      },
      find);
}

Table draft02_sessions(SessionFinder find) {
  return session_table(
      {
          kSessionIndex,
          {2, "SessApplicationId", kUnsigned,
           "The first of the session's owners: 1 config, 2 API, 3 SNMP, 4 BGP, 5 LDP, 6 a client of the "
           "control "
           "socket, 7 OSPF, 8 IS-IS, 9 PIM, 10 a static route, 11 another client of bfdd.",
           [](auto& session) -> Value { return application_of(session.row); }},
          kDiscriminator.at(3),
          kRemoteDiscriminator.at(4),
          kDestinationPort.at(5, "SessUdpPort"),
          kState.at(6),
          kRemoteHeard.at(7),
          {8, "SessDiag", kUnsigned, "Why the session last left Up: the number on the wire, plus one.",
           kDiag<1>.get},
          kCurrentMode.at(9),
          kDemand.at(10),
          {11, "SessEchoFuncModeDesiredFlag", kTruth, "Whether this end asks to send echoes.",
           get<&SessionForm::echo>, set<&SessionForm::echo>},
          kIndependent.at(12, "SessControlPlanIndepFlag"),
          kPeerType.at(13),
          kPeer.at(14),
          kTx.at(15),
          kRx.at(16, "SessDesiredMinRxInterval"),
          kEchoRx.at(17, "SessDesiredMinEchoRxInterval"),
          kMultiplier.at(18),
          kStorageType.at(19),
          kStatus.at(20),
          kAuthenticated.at(21),
          {22, "SessAuthenticationType",
           enumeration(1, "simplePassword keyedMD5 meticulousKeyedMD5 keyedSHA1 meticulousKeyedSHA1"),
           "How packets are authenticated. Absent if they are not.",
           [](auto& session) {
             const AuthType type = session.form().auth_type;
             return type == AuthType::None ? Value{} : listed_type(type);
           },
           set_auth_type},
      },
      find);
}

Table draft05_sessions() {
  return session_table({
      kSessionIndex,
      kVersion.at(2),
      kHops.at(3),
      kDiscriminator.at(4),
      kRemoteDiscriminator.at(5),
      kDestinationPort.at(6),
      kSourcePort.at(7),
      kEchoSourcePort.at(8),
      {9, "SessAdminStatus", enumeration(1, "stop start"), "Stop shuts the session.",
       [](auto& session) -> Value { return session.form().admin_status == AdminStatus::Enabled ? 2 : 1; },
       [](Edit& edit, const Value& value) {
         edit.form.admin_status = value.number() == 2 ? AdminStatus::Enabled : AdminStatus::AdminDown;
         return true;
       }},
      kState.at(10),
      kRemoteHeard.at(11),
      kDiag<1>.at(12),
      kCurrentMode.at(13),
      kDemand.at(14),
      kIndependent.at(15).read_only(),
      kIfIndex.at(16),
      kPeerType.at(17),
      kPeer.at(18),
      kGtsm.at(19),
      kGtsmTtl.at(20),
      kTx.at(21),
      kRx.at(22),
      kEchoRx.at(23),
      kMultiplier.at(24),
      kNegotiatedTx.at(25),
      kNegotiatedEcho.at(26),
      kNegotiatedMultiplier.at(27),
      kAuthenticated.at(28),
      {29, "SessAuthenticationType",
       enumeration(0, "reserved simplePassword keyedMD5 meticulousKeyedMD5 keyedSHA1 meticulousKeyedSHA1"),
       "How packets are authenticated. Reserved if they are not.",
       [](auto& session) -> Value { return listed_type(session.form().auth_type); }, set_auth_type},
      kKeyId.at(30),
      kKey.at(31),
      kStorageType.at(32),
      kStatus.at(33),
  });
}

}  // namespace

std::vector<Table> draft02_tables(SessionFinder find) {
  const Table scalar_objects = scalars({1, 1}, "ScalarObjects",
                                       {
                                           kAdminStatus,
                                           {3, "VersionNumber", kUnsigned, "The protocol version, always 1.",
                                            [](auto&) -> Value { return 1; }},
                                       });
  const Table map = map_table({{1, 4},
                               "SessMap",
                               "The sessions by owner, discriminator and peer.",
                               {"SessApplicationId", "SessDiscriminator", "SessAddrType", "SessAddr"}},
                              SessionRows::by_application, "SessMapBfdIndex");
  return {scalar_objects, draft02_sessions(find), performance(find), map};
}

Module bfd_draft02_module() {
  std::vector<Table> tables = draft02_tables(SessionRows::by_index);
  tables.insert(tables.begin() + 1,
                scalars({1, 1}, "ScalarObjects", {kNotificationsEnable<ModuleId::BfdDraft02>.at(4)}));
  return {"BFDX-BFD-DRAFT02-MIB",
          "bfd02MIB",
          "bfd02",
          "The sessions of bfdx, in the layout of draft-ietf-bfd-mib-02.",
          std::move(tables),
          session_notifications()};
}

Module bfd_draft05_module() {
  const Table scalar_objects =
      scalars({1, 1}, "ScalarObjects", {kAdminStatus, kNotificationsEnable<ModuleId::BfdDraft05>.at(2)});
  return {"BFDX-BFD-DRAFT05-MIB",
          "bfd05MIB",
          "bfd05",
          "The sessions of bfdx, in the layout of draft-ietf-bfd-mib-05.",
          {scalar_objects, draft05_sessions(), performance(SessionRows::by_index), discriminator_map_table(),
           peer_map_table({1, 5})},
          session_notifications()};
}

}  // namespace bfdx::mib
