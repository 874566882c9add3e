#include "control/registry/reception_keeper.h"

#include "control/host/reception.h"

namespace bfdx {

void ReceptionKeeper::update(const SessionTable& table) {
  if (!std::exchange(outdated_, false)) return;
  Reception plan = plan_reception(table.stack(), table.routed_sources(), table.vlans());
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
