#pragma once

#include <deque>
#include <filesystem>
#include <list>
#include <mutex>
#include <set>
#include <thread>

#include "tests/model/flows.h"

namespace bfdx::model {

class Nic;

struct ReceiveQueue {
  Nic* nic = nullptr;
  rte_mempool* pool = nullptr;
  std::size_t size = 0;
  std::size_t head = 0;
  std::size_t used = 0;  ///< Descriptors that await a new buffer.
  std::chrono::steady_clock::time_point asked_at;
  std::deque<rte_mbuf*> posted;
  std::deque<rte_mbuf*> filled;
};

struct TransmitQueue {
  Nic* nic = nullptr;
  std::size_t size = 0;
  std::deque<rte_mbuf*> held;
};

/// One device, from probe to removal. A thread of its own plays the silicon.
class Nic {
 public:
  /// `file` describes it, and `backing` names the net_null device beneath.
  Nic(std::filesystem::path file, const std::string& backing);
  ~Nic();

  // control.cpp: the driver's slow path.
  void describe(rte_eth_dev_info& info) const;
  int configure(std::uint16_t queues, const rte_eth_conf& wanted);
  int set_up_receiving(std::uint16_t queue, std::uint16_t size, int socket, rte_mempool* pool);
  int set_up_sending(std::uint16_t queue, std::uint16_t size, int socket);
  int start();
  /// After the start of the device beneath, which sets its own.
  void install_bursts();
  void stop();
  bool read_link();
  int read_statistics(rte_eth_stats& answer);
  int join(std::span<const rte_ether_addr> list);
  int filter_vlan(std::uint16_t vlan, bool on);
  /// Returns why not, or null.
  const char* read_flow(rte_flow& flow, const rte_flow_item* items, const rte_flow_action* actions) const;

  bool has(std::string_view option) const { return options_.contains(std::string{option}); }
  bool is_told(std::string_view fault) const;
  void log(const std::string& line) const;
  int node() const { return has("far_node") ? 1 : SOCKET_ID_ANY; }

  const std::filesystem::path file;
  Profile profile;
  std::unique_ptr<Wire> wire;
  std::uint16_t id = 0;
  MacAddress mac;
  std::atomic<int> callers{0};  ///< Of the slow path. Drivers have no lock.

  std::mutex mutex;  ///< Between the silicon and everyone else, for all that follows.
  bool started = false;
  bool isolated = false;
  bool promiscuous = false;
  bool all_multicast = false;
  std::set<MacAddress> macs;
  std::list<rte_flow> flows;

 private:
  // silicon.cpp: frames and events.
  void run(const std::stop_token& stop);
  void take_from_wire();
  void obey_faults();
  void deliver(const Frame& frame);
  /// Null if no filter or rule lets it in.
  ReceiveQueue* steer(const Frame& frame);
  void judge_checksums(const Frame& frame, rte_mbuf& buffer) const;
  static std::uint16_t receive(void* queue, rte_mbuf** buffers, std::uint16_t room);
  static std::uint16_t transmit(void* queue, rte_mbuf** buffers, std::uint16_t count);
  bool is_shared() const { return profile.flows != Flows::None; }

  std::string backing_;
  std::set<std::string> options_;
  rte_eth_conf config_{};
  std::vector<ReceiveQueue> receiving_;
  std::vector<TransmitQueue> sending_;
  std::vector<void*> receiving_handles_;
  std::vector<void*> sending_handles_;
  std::set<MacAddress> groups_;
  std::set<std::uint16_t> vlans_;
  rte_eth_stats statistics_{};
  bool link_at_start_ = false;
  std::atomic<bool> link_{false};  ///< As the last interrupt left it.
  std::atomic<bool> dead_{false};
  std::atomic<bool> hung_{false};
  std::jthread silicon_;
};

}  // namespace bfdx::model
