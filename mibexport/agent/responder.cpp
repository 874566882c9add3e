#include "mibexport/agent/responder.h"

#include "mibexport/agent/modules.h"
#include "mibexport/agent/varbind.h"

namespace bfdx::mib {
namespace {

constexpr Duration kExpiryPeriod = 10s;
constexpr Duration kInterfacesLife = 1s;
constexpr auto kSysUpTime = std::to_array<SubId>({1, 3, 6, 1, 2, 1, 1, 3, 0});
constexpr auto kSnmpTrapOid = std::to_array<SubId>({1, 3, 6, 1, 6, 3, 1, 1, 4, 1, 0});
constexpr auto kVacmContextName = std::to_array<SubId>({1, 3, 6, 1, 6, 3, 16, 1, 1, 1, 1});
/// One stays open after its VRF has gone.
constexpr std::size_t kMostContexts = 8192;

}  // namespace

Responder::Responder(const AgentOptions& options, const Sources& sources, Memory& memory,
                     const Outbox& outbox)
    : options_{options},
      sources_{sources},
      outbox_{outbox},
      epoch_{sources.started},
      switches_{memory.switches},
      sessions_{memory.sessions} {
  for (const ModuleId id : kModules) {
    const ModuleTraits& module = traits_of(id);
    if (!options.serves(id) || (module.subject == Subject::Host && !options.agentx.empty())) continue;
    if (module.part_of) {
      walkers_[id] = walkers_[*module.part_of];
      continue;
    }
    walkers_[id] = &serve({module_of(id), options.roots[id]}, module.subject);
    for (RootedModule& companion : companions_of(id)) serve(std::move(companion), module.subject);
  }
  if (!options.agentx.empty()) return;
  for (RootedModule& group : agent_groups()) {
    Walker& walker = serve(std::move(group), Subject::Engine);
    if (walker.module().root_name == "system") in_every_context_.push_back(&walker);
  }
}

Walker& Responder::serve(RootedModule rooted, Subject subject) {
  Walker& walker = served_.emplace_back(std::move(rooted.module), std::move(rooted.root));
  enrol(walker, "");
  if (subject == Subject::Bgp) in_every_context_.push_back(&walker);
  if (subject == Subject::Host) of_the_host_.push_back(&walker);
  return walker;
}

void Responder::read_interfaces() {
  const Instant now = std::chrono::steady_clock::now();
  if (!sources_.interfaces || now < interfaces_stale_at_) return;
  interfaces_ = sources_.interfaces();
  const Instant done = std::chrono::steady_clock::now();
  interfaces_stale_at_ = done + std::max(kInterfacesLife, 9 * (done - now));
}

void Responder::enrol(Walker& walker, const std::string& context) {
  const std::string title{walker.module().title};
  const std::vector<oid> ids{walker.root().begin(), walker.root().end()};
  auto* registration = netsnmp_create_handler_registration(title.c_str(), handle, ids.data(), ids.size(),
                                                           HANDLER_CAN_RWRITE | HANDLER_CAN_GETBULK);
  if (registration == nullptr) throw std::bad_alloc{};
  registration->my_reg_void = this;
  registration->handler->myvoid = &walker;
  if (!context.empty()) registration->contextName = strdup(context.c_str());  // The library frees it.
  if (netsnmp_register_handler(registration) != MIB_REGISTERED_OK)
    throw std::runtime_error{"cannot serve " + title + " at " + format_oid(walker.root()) +
                             ": give it another root"};
  registrations_.emplace_back(registration);
}

std::vector<std::string> Responder::open_contexts() {
  std::vector<std::string> opened;
  const auto all = caches().bgp.get();
  if (all == nullptr || std::exchange(contexts_seen_, all).lock() == all) return opened;
  for (const auto& [name, tables] : *all) {
    if (name.empty() || contexts_.size() == kMostContexts || !contexts_.insert(name).second) continue;
    for (Walker* walker : in_every_context_) enrol(*walker, name);
    opened.push_back(name);
  }
  return opened;
}

const Caches& Responder::caches() const {
  static const Caches none;
  return sources_.caches == nullptr ? none : *sources_.caches;
}

std::shared_ptr<const BgpTables> Responder::bgp() const {
  const auto all = caches().bgp.get();
  if (all == nullptr) return nullptr;
  const auto found = all->find(context_);
  return found == all->end() ? nullptr : found->second;
}

Scene Responder::scene() {
  return {options_, switches_,          sessions_,          outbox_.counts(), caches().engine.get(),
          bgp(),    caches().ldp.get(), *sources_.sessions, interfaces_};
}

int Responder::handle(netsnmp_mib_handler* handler, netsnmp_handler_registration* registration,
                      netsnmp_agent_request_info* info, netsnmp_request_info* requests) {
  auto& self = *static_cast<Responder*>(registration->my_reg_void);
  auto& walker = *static_cast<Walker*>(handler->myvoid);
  self.context_ = registration->contextName == nullptr ? "" : registration->contextName;
  try {
    if (std::ranges::count(self.of_the_host_, &walker) != 0) self.read_interfaces();
    switch (info->mode) {
      case MODE_GET: self.get(walker, requests); break;
      case MODE_GETNEXT: self.get_next(walker, requests, false); break;
      case MODE_GETBULK: self.get_next(walker, requests, true); break;
      case MODE_SET_RESERVE1: self.begin_set(walker, info->asp->pdu->transid, requests); break;
      default: self.continue_set(info->mode, requests);
    }
  } catch (const std::exception& error) {  // It must not unwind through C.
    self.sources_.log(true, std::string{"a request failed: "} + error.what());
    netsnmp_request_set_error_all(requests, SNMP_ERR_GENERR);
  }
  return SNMP_ERR_NOERROR;
}

void Responder::get(Walker& walker, netsnmp_request_info* requests) {
  const Scene now = scene();
  for (auto* request = requests; request != nullptr; request = request->next) {
    if (request->processed != 0) continue;
    const Oid name = name_of(*request->requestvb);
    Walker::Leaf* leaf = walker.leaf_of(name);
    if (leaf == nullptr) {
      netsnmp_request_set_error(request, SNMP_NOSUCHOBJECT);
    } else if (const Value value = Walker::get(now, *leaf, name); value.absent()) {
      netsnmp_request_set_error(request, SNMP_NOSUCHINSTANCE);
    } else {
      set_value(*request->requestvb, leaf->object->syntax.type, value, epoch_);
    }
  }
}

// A varbind that is left without a value goes on to the next module.
void Responder::get_next(Walker& walker, netsnmp_request_info* requests, bool bulk) {
  const Scene now = scene();
  for (auto* request = requests; request != nullptr; request = request->next) {
    if (request->processed != 0) continue;
    Oid name = name_of(*request->requestvb);
    Value value;
    // All repetitions at once: net-snmp's own helper would go round its whole agent for each.
    while (const auto* leaf = walker.next(now, name, request->inclusive != 0, value)) {
      netsnmp_variable_list& varbind = *request->requestvb;
      set_name(varbind, name);
      set_value(varbind, leaf->object->syntax.type, value, epoch_);
      if (!bulk || request->repeat <= 0 || varbind.next_variable == nullptr) break;
      --request->repeat;
      request->inclusive = 0;
      request->requestvb = varbind.next_variable;
      request->requestvb->type = ASN_NULL;
      set_name(*request->requestvb, name);
    }
  }
}

void Responder::begin_set(Walker& walker, long id, netsnmp_request_info* requests) {
  // A master that dies can leave one unfinished.
  if (!set_ || set_->id != id || set_->phase != MODE_SET_RESERVE1)
    set_.emplace(
        PendingSet{id,
                   Transaction{switches_, sessions_, sources_.editor},
                   PeerTransaction{bgp(), options_.write_routing ? caches().peer_editor.get() : nullptr},
                   {},
                   MODE_SET_RESERVE1});
  for (auto* request = requests; request != nullptr; request = request->next) {
    if (const auto error = add_to_set(walker, *request->requestvb)) {
      netsnmp_request_set_error(request, static_cast<int>(*error));
      return;
    }
  }
}

std::optional<SetError> Responder::add_to_set(Walker& walker, const netsnmp_variable_list& varbind) {
  const Oid whole = name_of(varbind);
  const OidView name = whole;
  const Walker::Leaf* leaf = walker.leaf_of(name);
  const bool routing = std::ranges::count(in_every_context_, &walker) != 0;
  if (leaf == nullptr || leaf->object->set == nullptr || (routing && !options_.write_routing))
    return SetError::NotWritable;
  if (varbind.type != tag_of(leaf->object->syntax.type)) return SetError::WrongType;
  const int position = static_cast<int>(set_->names.size());
  set_->names.emplace_back(name.begin(), name.end());
  const OidView index = name.subspan(leaf->oid.size());
  if (routing) return set_->peers.add(position, *leaf->table, *leaf->object, index, value_of(varbind));
  return set_->transaction.add(position, *leaf->table, *leaf->object, index, value_of(varbind));
}

void Responder::continue_set(int phase, netsnmp_request_info* requests) {
  if (phase == MODE_SET_COMMIT || phase == MODE_SET_FREE) set_.reset();
  if (!set_) return;
  if (set_->phase != phase) {
    set_->phase = phase;
    set_->failure = run_set_phase(phase);
    if (set_->failure) sources_.log(false, "refused a SET: " + set_->failure->cause);
  }
  for (auto* request = requests; set_->failure && request != nullptr; request = request->next) {
    if (same(name_of(*request->requestvb), set_->names.at(set_->failure->position)))
      netsnmp_request_set_error(request, static_cast<int>(set_->failure->error));
  }
}

std::optional<Transaction::Failure> Responder::run_set_phase(int phase) {
  Transaction& transaction = set_->transaction;
  const Instant now = std::chrono::steady_clock::now();
  next_expiry_ = now + kExpiryPeriod;
  if (phase == MODE_SET_RESERVE2) {
    auto failure = transaction.plan(scene().listing, now);
    if (!failure) failure = transaction.check();
    return failure ? failure : set_->peers.check();
  }
  if (phase == MODE_SET_ACTION) {
    // Routing last: a peering that was stopped cannot be given back as it was.
    auto failure = transaction.apply();
    return failure ? failure : set_->peers.apply();
  }
  const bool peers_undone = set_->peers.undo();
  if (transaction.undo() && peers_undone) return std::nullopt;
  return Transaction::Failure{SetError::UndoFailed, 0, "it could not be undone"};
}

Instant Responder::expire_rows(Instant now) {
  if (now < next_expiry_) return next_expiry_;
  const Changes changes = sessions_.removal_of_stale(now);
  if (!changes.empty() && !sources_.editor->apply(changes)) sessions_.apply(changes);
  next_expiry_ = sessions_.inactive().empty() ? kNever : now + kExpiryPeriod;
  return next_expiry_;
}

Message Responder::start_message(OidView type) const {
  Message message;
  append_varbind(message.varbinds, kSysUpTime, Type::TimeStamp, std::chrono::steady_clock::now(), epoch_);
  append_varbind(message.varbinds, kSnmpTrapOid, Type::ObjectId, OidList{type.begin(), type.end()}, epoch_);
  return message;
}

Message Responder::cold_start() const { return start_message(kColdStart); }

std::optional<Message> Responder::compose(const Notification& notification) const {
  // It may have been queued before its module was disabled.
  if (walkers_[notification.module] == nullptr) return std::nullopt;
  const Walker& walker = *walkers_[notification.module];
  const NotificationType& type = walker.module().notifications.at(notification.type);
  Message message = start_message(Oid{walker.root()}.add(type.path));
  for (std::size_t i = 0; i < type.objects.size(); ++i) {
    const Walker::Leaf& leaf = walker.leaf_named(type.objects[i]);
    const auto& [index, value] = notification.instances.at(i);
    if (!value.absent())
      append_varbind(message.varbinds, Oid{leaf.oid}.add(index), leaf.object->syntax.type, value, epoch_);
  }
  message.context = notification.context;
  if (!message.context.empty()) {
    // SNMPv2c has no other place for it.
    const Bytes name{reinterpret_cast<const std::uint8_t*>(message.context.data()), message.context.size()};
    append_varbind(message.varbinds, Oid{kVacmContextName}.add_sized(name), Type::OctetString, name, epoch_);
  }
  return message;
}

}  // namespace bfdx::mib
