#include "control/registry/reception_keeper.h"

#include "control/host/reception.h"

namespace bfdx {

void ReceptionKeeper::listen_as(const TypeSections& sections) {
  reflector_ = sections.reflector;
  welcome_.clear();
  for (const UnsolicitedOptions& each : sections.unsolicited)
    welcome_.insert(welcome_.end(), each.allow.begin(), each.allow.end());
  ports_.welcomes_strangers = !welcome_.empty();
  note_change();
}

void ReceptionKeeper::update(const SessionTable& table) {
  if (!std::exchange(outdated_, false)) return;
  Reception plan = plan_reception(table.stack(), table.routed_sources(), table.vlans());
  plan.ingress.extra_ports = {table.has_any(SessionType::Micro), reflector_.runs(),
                              table.has_any(SessionType::Seamless)};
  for (Intake& intake : plan.intakes) intake.extra_ports = plan.ingress.extra_ports;
  plan.ingress.welcome = welcome_;
  plan.ingress.reflector = reflector_;
  // Initiators then outlast a restart with a multiplier of three, whenever it begins.
  plan.ingress.reflector.rx = std::max(reflector_.rx, std::chrono::ceil<Interval>(table.stretched_to() / 2));
  if (!ingress_ || *ingress_ != plan.ingress) {
    const auto old = std::exchange(ingress_, std::make_shared<const Ingress>(std::move(plan.ingress)));
    for (WorkerId worker = 0; worker < static_cast<WorkerId>(ports_.workers().size()); ++worker) {
      dispatcher_.send(worker, command::UseIngress{ingress_.get()});
      dispatcher_.when_applied(worker, [old] {});
    }
    dispatcher_.flush();
  }
  for (const PortId port : ports_.ids()) ports_.expect(port, ingress_->ports[port].mac, plan.intakes[port]);
}

}  // namespace bfdx
