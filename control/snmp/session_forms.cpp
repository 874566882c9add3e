#include "control/snmp/session_forms.h"

#include "control/registry/claims.h"

namespace bfdx {
namespace {

using Kind = mib::ManagedRow::Kind;

SessionOptions options_of(const mib::SessionForm& form) {
  SessionOptions options{
      .tx = form.tx,
      .rx = form.rx,
      .echo_tx = form.echo ? form.tx : Interval{},  // No MIB has an object for it.
      .echo_rx = form.echo_rx,
      .multiplier = form.multiplier,
      .demand = form.demand,
      .shutdown = form.admin_status != mib::AdminStatus::Enabled,
      .control_plane_independent = form.control_plane_independent,
  };
  if (traits_of(form.type).takes_min_ttl)
    options.min_ttl = form.gtsm ? std::max<std::uint8_t>(form.gtsm_ttl, 1) : 1;
  if (form.auth_type == AuthType::Null) {
    options.auth = Keyring{form.auth_type};
  } else if (form.authenticated) {
    options.auth = Keyring{form.auth_type, 1, {form.key}};
    options.auth->keys[0].id = *form.key_id;
  }
  return options;
}

/// By the reader that will meet the session again after a restart.
void validate(const SessionRequest& request, const Config& config) {
  Value record;
  write_session_key(request.key, record);
  write_session_options(*request.options, Secrets::Include, record);
  Section section{record, "the row"};
  read_session(section, config.scope());
}

/// bfdSessInterface is an interface or, for a routed session, a VRF's device.
void place_on(IfIndex index, const Registry& registry, const Config& config, SessionKey& key) {
  const Link* link = registry.host().links.find(index);
  const InterfaceName name = link != nullptr ? link->name : InterfaceName{};
  if (link != nullptr && link->kind == LinkKind::Vrf) {
    key.vrf = name;
    return;
  }
  if (!registry.can_use(name))
    throw InputError{"interface " + std::to_string(index) + " is not a port, and stands on no port"};
  key.interface = name;
  if (std::ranges::count(config.ports, name.text(), &PortConfig::name) != 0) key.naming = Naming::Port;
}

}  // namespace

SessionRequest request_of(SessionIndex index, const mib::ManagedRow& row, const Registry& registry,
                          const Config& config) {
  const SessionEntry* running = registry.find(index);
  if (row.kind == Kind::Shutter) {
    if (running == nullptr) throw InputError{"the session has gone"};
    return {key_to_join(registry, *running, kSnmpOwner),
            std::make_shared<SessionOptions>(SessionOptions{.shutdown = true})};
  }

  const mib::SessionForm& form = row.form;
  SessionKey key{.peer = form.peer, .type = form.type, .local = form.local};
  if (running != nullptr && running->claim_of(kSnmpOwner) != nullptr) {
    key = key_to_join(registry, *running,
                      kSnmpOwner);  // Its interface may have been recreated under another index.
  } else if (form.ifindex != 0) {
    place_on(form.ifindex, registry, config, key);
  }
  SessionRequest request{key, std::make_shared<SessionOptions>(options_of(form))};
  validate(request, config);
  return request;
}

mib::ManagedRow managed_row_of(const SessionEntry& session, mib::Storage storage) {
  const Claim& claim = *session.claim_of(kSnmpOwner);
  const SessionOptions& options = *claim.options;
  const Keyring keys = options.auth.value_or(Keyring{});
  mib::SessionForm form = mib::form_of({.ifindex = session.row->ifindex,
                                        .settings = options.settings(claim.key.type),
                                        .peer = claim.key.peer,
                                        .local = claim.key.local,
                                        .type = claim.key.type,
                                        .auth_type = keys.type,
                                        .auth_key_id = keys.sending().id});
  form.key = keys.sending();
  form.storage = storage;
  return {options.tx ? Kind::Active : Kind::Shutter, form};
}

}  // namespace bfdx
