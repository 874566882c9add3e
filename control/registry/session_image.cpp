#include "control/registry/session_image.h"

#include <memory>

namespace bfdx {
namespace {

SessionImage::Drops image_of(const DropRecord& drops) {
  return {drops.count.get(), drops.last_at.get(), drops.last_reason.get()};
}

void restore(DropRecord& drops, const SessionImage::Drops& image) {
  drops.count.set(image.count);
  drops.last_at.set(image.last_at);
  drops.last_reason.set(image.last_reason);
}

}  // namespace

SessionImage image_of(const SessionStore& store, Slot slot) {
  const HotSession& hot = store.hot(slot);
  const ColdSession& cold = store.cold(slot);
  const SessionStatus status = cold.record.status.get();
  const QualityRecord& quality = store.quality(slot);
  return {
      .protocol = cold.protocol.image(),
      .authenticated = cold.authenticated,
      .auth_sequence = cold.authenticated ? store.auth(slot).authenticator.sequence() : 0,
      .last_received = hot.received.last_at.get(),
      .control_in = hot.received.packets.get(),
      .control_out = hot.sent.get(),
      .echo_in = cold.record.echo_in.get(),
      .echo_out = cold.record.echo_out.get(),
      .echo_looped = cold.record.echo_looped.get(),
      .control_drops = image_of(cold.record.control_drops),
      .echo_drops = image_of(cold.record.echo_drops),
      .up_count = status.up_count,
      .down_count = status.down_count,
      .last_up = status.last_up,
      .last_down = status.last_down,
      .last_down_queue_drops = cold.record.last_down_queue_drops.get(),
      .reported_state = cold.report.state,
      .reported_downs = cold.report.downs,
      .quality = {quality.lost.get(), quality.round_trips.get(), quality.shortest.get(),
                  quality.longest.get(), quality.total.get()},
  };
}

void restore(const SessionStore& store, Slot slot, const SessionImage& image) {
  HotSession& hot = store.hot(slot);
  hot.received.last_at.set(image.last_received);
  hot.received.packets.set(image.control_in);
  hot.sent.set(image.control_out);

  ColdSession& cold = store.cold(slot);
  cold.restored = true;
  cold.protocol = Session{image.protocol, {}};
  cold.authenticated = image.authenticated;
  // The peer's sequence number has moved on meanwhile, and is learnt afresh (RFC 5880 6.8.1).
  if (image.authenticated) std::construct_at(&store.auth(slot), Authenticator{image.auth_sequence});
  cold.report = {.downs = image.reported_downs, .state = image.reported_state};

  if (const SessionImage::Quality& old = image.quality; old.lost != 0 || old.round_trips != 0) {
    QualityRecord& quality = store.quality(slot);
    quality.lost.set(old.lost);
    quality.round_trips.set(old.round_trips);
    quality.shortest.set(old.shortest);
    quality.longest.set(old.longest);
    quality.total.set(old.total);
  }

  SessionRecord& record = cold.record;
  record.echo_in.set(image.echo_in);
  record.echo_out.set(image.echo_out);
  record.echo_looped.set(image.echo_looped);
  restore(record.control_drops, image.control_drops);
  restore(record.echo_drops, image.echo_drops);
  record.last_down_queue_drops.set(image.last_down_queue_drops);
  record.status.set({.remote = image.protocol.remote,
                     .state = image.protocol.state,
                     .diag = image.protocol.diag,
                     .up_count = image.up_count,
                     .down_count = image.down_count,
                     .last_up = image.last_up,
                     .last_down = image.last_down});
}

}  // namespace bfdx
