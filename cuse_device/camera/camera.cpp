#include "camera/camera.hpp"

#include <algorithm>
#include <utility>

#include "camera/channel.hpp"
#include "camera/feed.hpp"

namespace cscam::camera {

Reader::Reader(Camera& camera, std::unique_ptr<Mailbox> mailbox)
    : camera_(camera), mailbox_(std::move(mailbox)) {}

Reader::~Reader() {
  if (!channel_) return;
  const std::scoped_lock lock{camera_.feed_->mutex};
  channel_->remove(*mailbox_);
  camera_.add_demand(-static_cast<int>(mailbox_->options.demands_source));
}

void Reader::grant(TargetBuffer room) {
  const std::scoped_lock lock{camera_.feed_->mutex};
  if (mailbox_->grants.size() + mailbox_->waiting == mailbox_->deliveries.size()) return;
  const bool had_room = mailbox_->has_room();
  mailbox_->grants.push_back(std::move(room));
  if (had_room) return;
  mailbox_->stalled = Clock::now() - mailbox_->full_since > Feed::repeat_after;
  channel_->wake();
}

std::optional<Delivery> Reader::take() {
  const std::scoped_lock lock{camera_.feed_->mutex};
  if (mailbox_->waiting == 0) return std::nullopt;
  --mailbox_->waiting;
  const std::size_t first = mailbox_->first;
  mailbox_->first = (first + 1) % mailbox_->deliveries.size();
  return std::move(mailbox_->deliveries[first]);
}

void Reader::set_interval(std::optional<Interval> interval) {
  const std::scoped_lock lock{camera_.feed_->mutex};
  mailbox_->options.interval = interval;
  mailbox_->decimator = {};
  channel_->wake();
}

void Reader::set_demands_source(bool demands) {
  const std::scoped_lock lock{camera_.feed_->mutex};
  camera_.add_demand(demands - std::exchange(mailbox_->options.demands_source, demands));
}

class Producer::Stay {
 public:
  explicit Stay(Camera& camera) : camera_(camera) {}
  Stay(const Stay&) = delete;
  Stay& operator=(const Stay&) = delete;

  ~Stay() {
    Feed& feed = *camera_.feed_;
    const std::scoped_lock lock{feed.mutex};
    if (feed.tenure != tenure || feed.held_until != Feed::never) return;
    feed.held_until = Clock::now() + Feed::grace;
    camera_.wake_channels();
  }

  /// Empty until its producer has connected.
  std::optional<std::uint64_t> tenure;

 private:
  Camera& camera_;
};

Producer::~Producer() {
  Feed& feed = *camera_.feed_;
  const std::scoped_lock lock{feed.mutex};
  feed.producer.reset();
  feed.departure = std::min(feed.departure, Clock::now());
  feed.decoder.rest();
  camera_.wake_channels();
}

void Producer::publish(Picture picture) {
  Feed& feed = *camera_.feed_;
  const std::scoped_lock lock{feed.mutex};
  feed.producer->format = picture.frame->format();
  ++feed.producer->frames;
  picture.serial = feed.newest.serial + 1;
  std::swap(feed.newest, picture);
  feed.arrival = Clock::now();
  feed.departure = feed.held_until = Feed::never;
  feed.expected_until = {};
  feed.meter.add(feed.arrival);
  for (Channel& channel : camera_.channels_) channel.offer();
}

void Producer::count_corrupt() {
  const std::scoped_lock lock{camera_.feed_->mutex};
  ++camera_.feed_->producer->corrupt;
}

void Producer::declare(std::optional<Interval> interval) {
  const std::scoped_lock lock{camera_.feed_->mutex};
  camera_.feed_->producer->interval = interval;
  camera_.feed_->meter = {};
}

Camera::Camera(CameraOptions options) : feed_(std::make_unique<Feed>(std::move(options))) {}

Camera::~Camera() = default;

std::unique_ptr<Producer> Camera::connect(Process process, const pixel::FrameFormat& format,
                                          std::optional<Interval> interval) {
  const auto stay = std::make_shared<Producer::Stay>(*this);
  const std::scoped_lock lock{feed_->mutex};
  if (feed_->producer) return nullptr;
  std::unique_ptr<Producer> producer{new Producer{*this, stay}};
  stay->tenure = ++feed_->tenure;
  if (Clock::now() < feed_->held_until) feed_->held_until = Feed::never;
  feed_->producer = {.process = std::move(process), .format = format, .interval = interval};
  feed_->meter = {};
  feed_->decoder.reset_count();
  return producer;
}

std::unique_ptr<Reader> Camera::subscribe(ReaderOptions options) {
  std::unique_ptr<Reader> reader{new Reader{*this, std::make_unique<Mailbox>(std::move(options))}};
  Mailbox& mailbox = *reader->mailbox_;
  const std::scoped_lock lock{feed_->mutex};
  channels_.remove_if([](const Channel& channel) { return channel.finished(); });
  const Target target{mailbox.options.format, mailbox.options.intent};
  const auto found = std::ranges::find(channels_, target, &Channel::target);
  Channel& channel = found != channels_.end() ? *found : channels_.emplace_back(*feed_, target);
  channel.add(mailbox);
  reader->channel_ = &channel;
  add_demand(mailbox.options.demands_source);
  return reader;
}

void Camera::add_demand(int change) {
  const bool was_wanted = demand_ > 0;
  demand_ += change;
  if (was_wanted == (demand_ > 0) || !feed_->options.on_demand) return;
  if (feed_->options.on_demand(!was_wanted)) feed_->expected_until = Clock::now() + Feed::patience;
}

void Camera::stop_expecting() {
  const std::scoped_lock lock{feed_->mutex};
  feed_->expected_until = {};
  wake_channels();
}

void Camera::wake_channels() {
  for (Channel& channel : channels_) channel.wake();
}

unsigned Camera::threads() const {
  return feed_->options.threads;
}

void Camera::adjust(const ControlValues& tuning) {
  const std::scoped_lock lock{feed_->mutex};
  feed_->tuning = tuning;
}

std::optional<ProducerStatus> Camera::producer() const {
  const std::scoped_lock lock{feed_->mutex};
  std::optional<ProducerStatus> status = feed_->producer;
  if (status) {
    status->interval = feed_->interval();
    status->corrupt += feed_->decoder.corrupt();
  }
  return status;
}

std::vector<ReaderStatus> Camera::readers() const {
  const std::scoped_lock lock{feed_->mutex};
  std::vector<ReaderStatus> readers;
  for (const Channel& channel : channels_) channel.report(readers);
  return readers;
}

}  // namespace cscam::camera
