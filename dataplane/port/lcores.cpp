#include "dataplane/port/lcores.h"

#include <rte_launch.h>
#include <sys/prctl.h>

#include <latch>
#include <thread>

#include "dataplane/engine/worker.h"
#include "dataplane/os/threads.h"
#include "dataplane/port/dpdk_queues.h"

namespace bfdx {

enum class WorkerOrder : std::uint8_t { Run, Pause, Stop };

struct Lcores::Shared {
  explicit Shared(Fabric& engine)
      : fabric{engine}, started{static_cast<std::ptrdiff_t>(engine.mailboxes.size())} {
    doorbells.workers.resize(engine.mailboxes.size());
  }

  void give(WorkerOrder next) {
    order = next;
    order.notify_all();
    for (const Doorbell& doorbell : doorbells.workers) doorbell.ring();
  }

  Fabric& fabric;
  Doorbells doorbells;
  std::latch started;
  std::atomic<WorkerOrder> order{WorkerOrder::Run};
  std::atomic<std::size_t> paused{0};
};

int Lcores::run(void* argument) {
  Shared& shared = *static_cast<Shared*>(argument);
  const auto id = static_cast<WorkerId>(rte_lcore_id() - 1);
  set_up_side_thread("bfdx-worker" + std::to_string(id));
  prctl(PR_SET_TIMERSLACK, 1);  // The default would add 50 µs to every sleep.

  // Made here, so that their memory is on this core's NUMA node.
  std::chrono::steady_clock clock;
  const auto queues = std::make_unique<DpdkQueues>(id, shared.fabric.mailboxes[id]->record, shared.doorbells);
  const auto worker =
      std::make_unique<Worker<std::chrono::steady_clock, DpdkQueues>>(shared.fabric, id, clock, *queues);
  const bool adaptive = shared.fabric.options.poll == PollMode::Adaptive;
  shared.started.count_down();
  while (shared.order != WorkerOrder::Stop) {
    while (shared.order.load(std::memory_order_relaxed) == WorkerOrder::Run) {
      if (!worker->pass() && adaptive) worker->rest();
    }
    ++shared.paused;
    shared.order.wait(WorkerOrder::Pause);
    --shared.paused;
  }
  return 0;
}

Lcores::Lcores(Fabric& fabric) : shared_{std::make_shared<Shared>(fabric)} {
  for (unsigned lcore = 1; lcore <= fabric.mailboxes.size(); ++lcore) {
    if (rte_eal_remote_launch(run, shared_.get(), lcore) != 0) rte_panic("lcore %u is busy\n", lcore);
  }
  shared_->started.wait();
}

Lcores::~Lcores() {
  shared_->give(WorkerOrder::Stop);
  rte_eal_mp_wait_lcore();
}

bool Lcores::pause() {
  shared_->give(WorkerOrder::Pause);
  const Instant limit = std::chrono::steady_clock::now() + 1s;
  while (shared_->paused != shared_->fabric.mailboxes.size()) {
    if (std::chrono::steady_clock::now() > limit) {
      resume();
      return false;
    }
    std::this_thread::sleep_for(50us);
  }
  return true;
}

void Lcores::resume() { shared_->give(WorkerOrder::Run); }

int Lcores::doorbell_fd() const { return shared_->doorbells.control.fd(); }
void Lcores::clear_doorbell() const { shared_->doorbells.control.clear(); }
void Lcores::wake(WorkerId worker) const { shared_->doorbells.workers[worker].ring(); }

std::function<void(WorkerId)> Lcores::waker() const {
  return [shared = shared_](WorkerId worker) { shared->doorbells.workers[worker].ring(); };
}

}  // namespace bfdx
