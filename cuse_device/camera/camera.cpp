#include "camera/camera.hpp"

#include <algorithm>
#include <list>
#include <utility>

#include "camera/camera_state.hpp"
#include "system/mutex.hpp"

namespace cscam::camera {

Reader::Reader(CameraState& camera, std::unique_ptr<ReaderState> state)
    : camera_(camera), state_(std::move(state)) {}

Reader::~Reader() {
  if (!channel_) return;
  const MutexLock lock{camera_.mutex};
  channel_->remove(*state_);
  camera_.add_demand(-static_cast<int>(state_->options.demands_source));
}

void Reader::queue_buffer(TargetBuffer buffer) {
  const MutexLock lock{camera_.mutex};
  if (state_->queued.size() + state_->done_count == state_->done.size()) return;
  const bool could_receive = state_->can_receive();
  state_->queued.push_back(std::move(buffer));
  if (could_receive) return;
  state_->stalled = Clock::now() - state_->out_of_buffers_since > SharedState::repeat_after;
  channel_->wake();
}

std::optional<Delivery> Reader::dequeue() {
  const MutexLock lock{camera_.mutex};
  if (state_->done_count == 0) return std::nullopt;
  --state_->done_count;
  const std::size_t first = state_->done_first;
  state_->done_first = (first + 1) % state_->done.size();
  return std::move(state_->done[first]);
}

void Reader::set_interval(std::optional<Interval> interval) {
  const MutexLock lock{camera_.mutex};
  state_->options.interval = interval;
  state_->decimator = {};
  channel_->wake();
}

void Reader::set_demands_source(bool demands) {
  const MutexLock lock{camera_.mutex};
  camera_.add_demand(demands - std::exchange(state_->options.demands_source, demands));
}

Generation Reader::generation() const {
  const MutexLock lock{camera_.mutex};
  return camera_.generation;
}

bool Reader::ended() const {
  const MutexLock lock{camera_.mutex};
  return camera_.current->ended && state_->caught_up() && state_->done_count == 0;
}

/// What a ConnectionToken points to. Its destructor starts the countdown to the placeholder, unless
/// another producer has connected in the meantime.
class Producer::Connection {
 public:
  Connection(CameraState& camera, SlotRef slot) : camera_(camera), slot_(std::move(slot)) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  ~Connection() {
    const MutexLock lock{camera_.mutex};
    if (slot_->connections != number || slot_->last_frame_shown_until != never) return;
    slot_->last_frame_shown_until = Clock::now() + SharedState::hold_after_close;
    camera_.wake_channels();
  }

  /// Its place in the slot's count of connections. It is empty if the producer was refused.
  std::optional<std::uint64_t> number;

 private:
  CameraState& camera_;
  const SlotRef slot_;
};

Producer::~Producer() {
  const MutexLock lock{camera_.mutex};
  slot_->producer.reset();
  slot_->producer_is_feeder = slot_->feeder_has_exited = false;
  slot_->stopped_at = std::min(slot_->stopped_at, Clock::now());
  camera_.decoder.free_memory();
  camera_.wake_channels();
}

Picture Producer::last_picture() const {
  const MutexLock lock{camera_.mutex};
  return slot_->newest.serial == last_serial_ ? slot_->newest : Picture{};
}

bool Producer::publish(Picture picture) {
  const Picture last = last_picture();
  MutexLock lock{camera_.mutex};
  const bool has_readers = !std::ranges::all_of(camera_.channels, &Channel::finished);
  lock.unlock();
  const bool unchanged = has_readers && same_picture(last, picture);

  lock.lock();
  ProducerSlot& slot = *slot_;
  slot.producer->format = picture.frame->format();
  ++slot.producer->frames;
  last_serial_ = 0;
  if (slot.ignores_frames()) return false;
  last_serial_ = picture.serial = unchanged ? last.serial : ++camera_.pictures;
  std::swap(slot.newest, picture);
  slot.arrival = Clock::now();
  slot.stopped_at = slot.last_frame_shown_until = never;
  slot.meter.add(slot.arrival);
  if (std::exchange(slot.takes_over, false)) {
    camera_.switch_to(slot_);
  } else if (slot_ == camera_.current) {
    for (Channel& channel : camera_.channels) channel.on_new_frame();
  } else {
    return false;
  }
  camera_.source_expected_until = {};
  return true;
}

bool Producer::is_current() const {
  const MutexLock lock{camera_.mutex};
  return slot_ == camera_.current;
}

void Producer::count_corrupt() {
  const MutexLock lock{camera_.mutex};
  ++slot_->producer->corrupt;
}

void Producer::count_drops(std::uint32_t count) {
  const MutexLock lock{camera_.mutex};
  slot_->producer->drops += count;
}

void Producer::set_interval(std::optional<Interval> interval) {
  const MutexLock lock{camera_.mutex};
  slot_->producer->interval = interval;
  slot_->meter = {};
}

Camera::Camera(CameraOptions options) : state_(std::make_unique<CameraState>(std::move(options))) {}

Camera::~Camera() = default;

std::unique_ptr<Producer> Camera::connect(Process process, const pixel::FrameFormat& format,
                                          std::optional<Interval> interval, SlotRef slot) {
  const bool is_feeder = slot != nullptr;
  if (!slot) slot = state_->own_slot;
  // Its destructor takes the lock, so it must be declared first.
  const auto connection = std::make_shared<Producer::Connection>(*state_, slot);
  const MutexLock lock{state_->mutex};
  if (slot->producer) return nullptr;
  std::unique_ptr<Producer> producer{new Producer{*state_, slot, connection}};
  connection->number = ++slot->connections;
  if (Clock::now() < slot->last_frame_shown_until) slot->last_frame_shown_until = never;
  slot->producer = {.process = std::move(process), .format = format, .interval = interval};
  slot->producer_is_feeder = is_feeder;
  slot->meter = {};
  state_->decoder.reset_count();
  return producer;
}

bool Camera::has_producer(const SlotRef& slot) const {
  const MutexLock lock{state_->mutex};
  return (slot ? slot : state_->own_slot)->producer.has_value();
}

std::unique_ptr<Reader> Camera::subscribe(ReaderOptions options) {
  std::unique_ptr<Reader> reader{
      new Reader{*state_, std::make_unique<ReaderState>(std::move(options))}};
  ReaderState& added = *reader->state_;
  const MutexLock lock{state_->mutex};
  std::list<Channel>& channels = state_->channels;
  channels.remove_if([](const Channel& channel) { return channel.finished(); });
  const Target target{added.options.format, added.options.intent};
  const auto found = std::ranges::find(channels, target, &Channel::target);
  Channel& channel = found != channels.end() ? *found : channels.emplace_back(*state_, target);
  channel.add(added);
  reader->channel_ = &channel;
  state_->add_demand(added.options.demands_source);
  return reader;
}

void Camera::on_source_exit() {
  const MutexLock lock{state_->mutex};
  state_->source_expected_until = {};
  state_->wake_channels();
}

void Camera::on_source_stopped() {
  const MutexLock lock{state_->mutex};
  ProducerSlot& own = *state_->own_slot;
  own.feeder_has_exited = std::exchange(own.restarting, false) && own.producer_is_feeder;
}

bool Camera::end_stream() {
  const MutexLock lock{state_->mutex};
  return state_->end_stream(*state_->own_slot);
}

void Camera::reset() {
  const MutexLock lock{state_->mutex};
  ProducerSlot& own = *state_->own_slot;
  if (state_->options.on_restart && state_->options.on_restart()) {
    own.restarting = true;
    state_->source_expected_until = Clock::now() + SharedState::source_start_timeout;
  }
  if (own.restarting || !own.producer) own.forget_frame();
  state_->switch_to(state_->own_slot);
}

void Camera::set_frozen(bool frozen) {
  const MutexLock lock{state_->mutex};
  state_->frozen = frozen;
  state_->wake_channels();
}

std::optional<std::string> Camera::shown() const {
  const MutexLock lock{state_->mutex};
  return state_->current->shown_as;
}

bool Camera::stream_has_ended() const {
  const MutexLock lock{state_->mutex};
  return state_->current->ended;
}

bool Camera::sends_every_frame() const {
  const MutexLock lock{state_->mutex};
  return state_->current->every_frame() ||
         (state_->current == state_->own_slot && state_->options.source_sends_every_frame);
}

unsigned Camera::threads() const {
  return state_->options.threads;
}

bool Camera::wants_source() const {
  const MutexLock lock{state_->mutex};
  return state_->source_wanted;
}

std::shared_ptr<const void> Camera::watch_demand(std::function<void()> on_change) {
  CameraState* const state = state_.get();
  const std::shared_ptr<const std::function<void()>> watcher{
      new std::function<void()>{std::move(on_change)}, [state](const std::function<void()>* ended) {
        const std::unique_ptr<const std::function<void()>> owned{ended};
        const MutexLock lock{state->mutex};
        state->demand_watchers.remove(ended);
      }};
  const MutexLock lock{state->mutex};
  state->demand_watchers.push_back(watcher.get());
  return watcher;
}

void Camera::set_controls(const ControlValues& controls) {
  const MutexLock lock{state_->mutex};
  state_->controls = controls;
}

std::optional<ProducerStatus> Camera::producer() const {
  const MutexLock lock{state_->mutex};
  std::optional<ProducerStatus> status = state_->current->producer;
  if (status) {
    status->interval = state_->producer_interval();
    status->corrupt += state_->decoder.corrupt();
  }
  return status;
}

std::vector<ReaderStatus> Camera::readers() const {
  const MutexLock lock{state_->mutex};
  std::vector<ReaderStatus> readers;
  for (const Channel& channel : state_->channels) channel.report(readers);
  return readers;
}

}  // namespace cscam::camera
