#include "control/routing/consumers.h"

#include <utility>

#include "control/api/services.h"
#include "control/model/session_fields.h"
#include "control/registry/key_checks.h"
#include "control/routing/io/asio_loop.h"
#include "control/routing/readings.h"
#include "control/routing/roster.h"

namespace bfdx {
namespace {

/// Lives until its client's connection has ended.
class ClientStream final : public Stream {
 public:
  ClientStream(std::shared_ptr<Client> client, std::function<void()> drained)
      : client_{std::move(client)}, drained_{std::move(drained)} {}

  void write(std::string_view bytes) override {
    client_->send(bytes);
    client_->flush();
    backlog();
  }

  /// Whoever sees a backlog is told when it has gone, even if it is a reply's.
  std::size_t backlog() const override {
    if (client_->backlog() != 0 && !std::exchange(waiting_, true)) {
      client_->when_drained([this] {
        waiting_ = false;
        drained_();
      });
    }
    return client_->backlog();
  }

 private:
  std::shared_ptr<Client> client_;
  std::function<void()> drained_;
  mutable bool waiting_ = false;
};

}  // namespace

class Consumers::Wiring {
 public:
  Wiring(const Services& services, const SavedConsumers& saved)
      : config_{services.config},
        registry_{services.registry},
        loop_{services.io},
        roster_{loop_, services.registry, config_.consumers, saved} {
    services.commands.add("subscribe", std::bind_front(&Wiring::subscribe, this));
    services.commands.add("claim", std::bind_front(&Wiring::claim, this));
    services.commands.add("release", std::bind_front(&Wiring::release, this));
    services.commands.add("show consumers", std::bind_front(&Wiring::show, this));
  }

  SavedConsumers save() { return roster_.save(); }
  std::size_t unprotected() const {
    std::size_t count = 0;
    for (const ConsumerStatus& status : roster_.status()) count += status.refused;
    return count;
  }
  Readings& readings() { return readings_; }
  void reload() { roster_.configure(config_.consumers); }
  void stop(std::function<void()> done) { roster_.stop(std::move(done)); }

 private:
  Clients::Program& program_of(const std::shared_ptr<Client>& client) {
    const std::uint32_t id = client->id();
    if (!programs_.contains(id)) {
      auto stream = std::make_unique<ClientStream>(client, [this, id] { programs_.at(id).drained(); });
      programs_.try_emplace(id, roster_.clients(), std::move(stream));
      client->on_close([this, id] { programs_.erase(id); });
    }
    return programs_.at(id);
  }

  void subscribe(Section& request, const std::shared_ptr<Client>& client) {
    const std::string name = request.text("name").value_or("");
    request.finish();
    Clients::Program& program = program_of(client);
    client->reply({});
    program.subscribe(name);
  }

  void claim(Section& request, const std::shared_ptr<Client>& client) {
    const SessionRequest session = read_session(request, {config_.ports, config_.profiles});
    require_place(registry_, session.key);
    Value result;
    result.set("index", program_of(client).claim(session));
    client->reply(result);
  }

  void release(Section& request, const std::shared_ptr<Client>& client) {
    const auto index = request.number("index", 1, UINT32_MAX);
    request.finish();
    if (!index) throw InputError{"release needs the index that claim gave"};
    program_of(client).release(static_cast<SessionIndex>(*index));
    client->reply({});
  }

  void show(Section& request, const std::shared_ptr<Client>& client) {
    request.finish();
    std::vector<ConsumerStatus> all = roster_.status();
    readings_.add_to(all);
    Value::List rows;
    for (const ConsumerStatus& status : all) rows.push_back(describe(status, loop_.now()));
    client->reply(Value{std::move(rows)});
  }

  const Config& config_;
  const Registry& registry_;
  AsioLoop loop_;
  Roster roster_;
  Readings readings_;
  std::map<std::uint32_t, Clients::Program> programs_;  ///< By Client::id().
};

Consumers::Consumers(const Services& services, const SavedConsumers& saved)
    : wiring_{std::make_unique<Wiring>(services, saved)} {}
Consumers::~Consumers() = default;
SavedConsumers Consumers::save() { return wiring_->save(); }
std::size_t Consumers::unprotected() const { return wiring_->unprotected(); }
Readings& Consumers::readings() { return wiring_->readings(); }
void Consumers::reload() { wiring_->reload(); }
void Consumers::stop(std::function<void()> done) { wiring_->stop(std::move(done)); }

}  // namespace bfdx
