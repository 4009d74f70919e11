#include "camera/camera.hpp"

#include <algorithm>
#include <list>
#include <utility>

#include "camera/channel.hpp"
#include "system/mutex.hpp"

namespace cscam::camera {

/// All of a Camera's data: what the channels share, and the channels themselves.
struct CameraState : SharedState {
  using SharedState::SharedState;

  void wake_channels() CSCAM_REQUIRES(mutex) {
    for (Channel& channel : channels) channel.wake();
  }

  void add_demand(int change) CSCAM_REQUIRES(mutex) {
    const bool was_wanted = demand > 0;
    demand += change;
    if (was_wanted == (demand > 0) || !options.on_demand) return;
    if (options.on_demand(!was_wanted)) source_expected_until = Clock::now() + source_start_timeout;
  }

  std::list<Channel> channels CSCAM_GUARDED_BY(mutex);
  /// How many readers need the source to run.
  int demand CSCAM_GUARDED_BY(mutex) = 0;
  /// How many producers have connected so far.
  std::uint64_t connections CSCAM_GUARDED_BY(mutex) = 0;
};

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

/// What a ConnectionToken points to. Its destructor starts the countdown to the placeholder, unless
/// another producer has connected in the meantime.
class Producer::Connection {
 public:
  explicit Connection(CameraState& camera) : camera_(camera) {}
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  ~Connection() {
    const MutexLock lock{camera_.mutex};
    if (camera_.connections != number || camera_.last_frame_shown_until != SharedState::never)
      return;
    camera_.last_frame_shown_until = Clock::now() + SharedState::hold_after_close;
    camera_.wake_channels();
  }

  /// Its place in the camera's count of connections. It is empty if the producer was refused.
  std::optional<std::uint64_t> number;

 private:
  CameraState& camera_;
};

Producer::~Producer() {
  const MutexLock lock{camera_.mutex};
  camera_.producer.reset();
  camera_.stopped_at = std::min(camera_.stopped_at, Clock::now());
  camera_.decoder.free_memory();
  camera_.wake_channels();
}

void Producer::publish(Picture picture) {
  const MutexLock lock{camera_.mutex};
  camera_.producer->format = picture.frame->format();
  ++camera_.producer->frames;
  picture.serial = camera_.newest.serial + 1;
  std::swap(camera_.newest, picture);
  camera_.arrival = Clock::now();
  camera_.stopped_at = camera_.last_frame_shown_until = SharedState::never;
  camera_.source_expected_until = {};
  camera_.meter.add(camera_.arrival);
  for (Channel& channel : camera_.channels) channel.on_new_frame();
}

void Producer::count_corrupt() {
  const MutexLock lock{camera_.mutex};
  ++camera_.producer->corrupt;
}

void Producer::set_interval(std::optional<Interval> interval) {
  const MutexLock lock{camera_.mutex};
  camera_.producer->interval = interval;
  camera_.meter = {};
}

Camera::Camera(CameraOptions options) : state_(std::make_unique<CameraState>(std::move(options))) {}

Camera::~Camera() = default;

std::unique_ptr<Producer> Camera::connect(Process process, const pixel::FrameFormat& format,
                                          std::optional<Interval> interval) {
  // Its destructor takes the lock, so it must be declared first.
  const auto connection = std::make_shared<Producer::Connection>(*state_);
  const MutexLock lock{state_->mutex};
  if (state_->producer) return nullptr;
  std::unique_ptr<Producer> producer{new Producer{*state_, connection}};
  connection->number = ++state_->connections;
  if (Clock::now() < state_->last_frame_shown_until)
    state_->last_frame_shown_until = SharedState::never;
  state_->producer = {.process = std::move(process), .format = format, .interval = interval};
  state_->meter = {};
  state_->decoder.reset_count();
  return producer;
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

unsigned Camera::threads() const {
  return state_->options.threads;
}

void Camera::set_controls(const ControlValues& controls) {
  const MutexLock lock{state_->mutex};
  state_->controls = controls;
}

std::optional<ProducerStatus> Camera::producer() const {
  const MutexLock lock{state_->mutex};
  std::optional<ProducerStatus> status = state_->producer;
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
