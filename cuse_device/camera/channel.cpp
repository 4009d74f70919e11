#include "camera/channel.hpp"

#include <pthread.h>

#include <algorithm>
#include <utility>

namespace cscam::camera {
namespace {

/// Treats a run of corrupt frames as the camera treats a silent producer: it delivers nothing at
/// first, then the last good frame, and then the placeholder. It belongs to a channel's thread.
class ErrorConcealer {
 public:
  explicit ErrorConcealer(const SharedState& shared) : shared_(shared) {}

  /// Returns what to deliver. `frame` is the result of a conversion, and is null if that failed.
  template <class MakePlaceholder>
  FrameRef conceal(FrameRef frame, bool compressed, Clock::time_point now,
                   const MakePlaceholder& placeholder) {
    if (frame) {
      last_good_ = compressed ? frame : nullptr;
      last_good_at_ = now;
      return frame;
    }
    if (now - last_good_at_ < SharedState::repeat_after) return nullptr;
    return last_good_ && now < shared_.stale_from(last_good_at_) ? last_good_ : placeholder();
  }

 private:
  const SharedState& shared_;
  FrameRef last_good_;
  Clock::time_point last_good_at_;
};

}  // namespace

ReaderState::ReaderState(ReaderOptions reader_options)
    : options(std::move(reader_options)), done(options.capacity) {
  queued.reserve(options.capacity);
}

Channel::Channel(SharedState& shared, const Target& target)
    : shared_(shared), target_(target), thread_([this] { run(); }) {}

bool Channel::finished() const {
  shared_.mutex.assume_held();
  return finished_;
}

void Channel::add(ReaderState& reader) {
  shared_.mutex.assume_held();
  readers_.push_back(&reader);
  last_memory_charge_.reset();
  const Clock::time_point now = Clock::now();
  reader.last_timestamp = now;
  reader.out_of_buffers_since = now;
  reader.repeats_counted_until = now;
  reader.last_due = 1;
  reader.newest_is_due = now < shared_.silent_from();
  if (reader.newest_is_due && reader.options.interval) {
    reader.decimator.keep(shared_.arrival, reader.options.interval->duration(), std::nullopt);
  }
}

void Channel::remove(ReaderState& reader) {
  shared_.mutex.assume_held();
  std::erase(readers_, &reader);
  if (!readers_.empty()) return;
  last_memory_charge_ = std::move(reader.options.memory_charge);
  wake();
}

void Channel::on_new_frame() {
  shared_.mutex.assume_held();
  std::optional<Clock::duration> source_interval;
  bool wanted = false;
  for (ReaderState* reader : readers_) {
    if (const auto& interval = reader->options.interval) {
      if (!source_interval) {
        if (const auto known = shared_.producer_interval())
          source_interval = clamped(*known, longest_listed_interval).duration();
      }
      if (!reader->decimator.keep(shared_.arrival, interval->duration(), source_interval)) continue;
    }
    // add() has already made frame number 1 due for a new reader. That number is used first, so
    // the reader's sequence starts at 0 however late our thread converts its first frame.
    if (!reader->awaits_first_frame() || !reader->can_receive()) {
      ++reader->last_due;
      reader->newest_is_due = true;
    } else if (!reader->newest_is_due) {
      reader->first_frame = shared_.newest;
      reader->first_frame_arrival = shared_.arrival;
    }
    wanted |= reader->can_receive();
  }
  if (wanted) wake();
}

void Channel::run() {
  pthread_setname_np(pthread_self(), "convert");
  // A reader may subscribe while serve_readers() frees its converter, so check again afterwards.
  for (;;) {
    MutexLock lock{shared_.mutex};
    if (readers_.empty()) {
      last_memory_charge_.reset();
      finished_ = true;
      return;
    }
    lock.unlock();
    serve_readers();
  }
}

void Channel::serve_readers() {
  Converter converter{target_, shared_.decoder, shared_.options.threads};
  ErrorConcealer concealer{shared_};
  // Declared last, so that the converter's memory is freed after the lock is released.
  MutexLock lock{shared_.mutex};
  while (!readers_.empty()) {
    const Clock::time_point now = Clock::now();
    Clock::time_point wake_at = SharedState::never;
    std::optional<Task> task = next_task(now, wake_at);
    if (!task) {
      if (wake_at == SharedState::never) {
        changed_.wait(lock.for_waiting());
      } else {
        changed_.wait_until(lock.for_waiting(), wake_at);
      }
      continue;
    }
    Picture& picture = task->picture;
    const ControlValues controls = shared_.controls;
    lock.unlock();

    const std::uint64_t conversions_before = converter.conversions();
    const auto placeholder = [&] {
      return converter.convert(shared_.options.placeholder, controls, now);
    };
    FrameRef frame;
    if (picture.frame) {
      const bool compressed = picture.frame->format().pixel_format().compressed;
      frame = concealer.conceal(converter.convert(picture, controls, std::move(task->buffer)),
                                compressed, now, placeholder);
    } else {
      frame = placeholder();
    }
    picture = {};
    const Clock::duration elapsed = Clock::now() - now;

    lock.lock();
    if (converter.conversions() != conversions_before) {
      time_per_frame_ += (elapsed - time_per_frame_) / std::min<Clock::rep>(++conversions_, 16);
    }
    if (stages_ != converter.stages()) {
      stages_ = converter.stages();
      time_per_frame_ = elapsed;
    }
    deliver(frame, task->timestamp);
  }
}

std::optional<Channel::Task> Channel::first_frame_task() {
  std::optional<Task> task;
  for (ReaderState* reader : readers_) {
    if (!reader->first_frame.frame || (task && task->picture.serial != reader->first_frame.serial))
      continue;
    task = {std::exchange(reader->first_frame, {}), reader->first_frame_arrival};
    reader->converting = 1;
  }
  return task;
}

std::optional<Channel::Task> Channel::next_task(Clock::time_point now, Clock::time_point& wake_at) {
  if (std::optional<Task> task = first_frame_task()) return task;

  // A producer's last frame is still delivered after the producer has stopped.
  const bool recent = now < shared_.arrival + SharedState::repeat_after;
  bool chosen = false;
  for (ReaderState* reader : readers_) {
    if (!reader->can_receive() || !reader->newest_is_due || !recent) continue;
    reader->converting = reader->last_due;
    reader->newest_is_due = false;
    chosen = true;
  }
  if (chosen) {
    // A reader can write to its own buffer, so we convert into it only if there is no other reader.
    const bool alone = readers_.size() == 1;
    return Task{shared_.newest, shared_.arrival,
                alone ? readers_.front()->queued.front() : nullptr};
  }

  for (ReaderState* reader : readers_) {
    if (reader->can_receive()) chosen |= schedule_repeat(*reader, now, wake_at);
  }
  if (!chosen) return std::nullopt;
  const bool hold = shared_.options.placeholder.kind == Placeholder::Kind::hold;
  return Task{hold || now < shared_.placeholder_from() ? shared_.newest : Picture{}, now};
}

// Repeats fall on whole multiples of the interval, so that readers of one rate share a conversion.
bool Channel::schedule_repeat(ReaderState& reader, Clock::time_point now,
                              Clock::time_point& wake_at) const {
  if (now < shared_.silent_from()) {
    wake_at = std::min(wake_at, shared_.silent_from());
    return false;
  }
  if (reader.awaits_first_frame() && now < shared_.producer_awaited_until()) {
    wake_at = std::min(wake_at, shared_.producer_awaited_until());
    reader.repeats_counted_until = now;
    reader.stalled = false;
    return false;
  }
  const std::optional<Interval>& own = reader.options.interval;
  const Clock::duration interval =
      clamped(own ? *own : shared_.producer_interval().value_or(Interval{}),
              longest_reader_interval)
          .duration();
  const auto tick = [&](Clock::time_point time) { return time.time_since_epoch() / interval; };
  const auto due = tick(now) - tick(std::max(reader.repeats_counted_until, shared_.silent_from()));
  // A repeat can be made at any time, so it counts as dropped only if the reader has stalled.
  if (std::exchange(reader.stalled, false)) {
    reader.last_due += due;
  } else if (due > 0 && reader.last_due == reader.last_handled) {
    ++reader.last_due;
  }
  reader.repeats_counted_until = now;
  wake_at = std::min(wake_at, Clock::time_point{(tick(now) + 1) * interval});
  if (reader.last_due == reader.last_handled) return false;
  reader.converting = reader.last_due;
  reader.newest_is_due = false;
  return true;
}

void Channel::deliver(const FrameRef& frame, Clock::time_point timestamp) {
  for (ReaderState* reader : readers_) {
    if (reader->converting == 0) continue;
    reader->last_handled = std::exchange(reader->converting, 0);
    if (!frame) continue;
    for (std::size_t buffer = 0; buffer < target_.format.buffers_per_frame(); ++buffer) {
      // V4L2's timestamps count microseconds.
      reader->last_timestamp =
          std::max(timestamp, reader->last_timestamp + std::chrono::microseconds{1});
      const std::size_t slot = (reader->done_first + reader->done_count++) % reader->done.size();
      reader->done[slot] = {frame, buffer, static_cast<std::uint32_t>(reader->last_handled - 1),
                            reader->last_timestamp};
      reader->queued.erase(reader->queued.begin());
    }
    ++reader->delivered;
    if (!reader->can_receive()) reader->out_of_buffers_since = Clock::now();
    reader->meter.add(timestamp);
    if (reader->options.on_delivery) reader->options.on_delivery();
  }
}

void Channel::report(std::vector<ReaderStatus>& statuses) const {
  shared_.mutex.assume_held();
  for (const ReaderState* reader : readers_) {
    const std::optional<double> seconds = reader->meter.seconds_per_frame();
    // Two frames are not drops yet: the one being converted, and the newest that is due.
    const std::uint64_t in_progress =
        (reader->converting != 0) +
        (reader->last_due > std::max(reader->last_handled, reader->converting));
    statuses.push_back({.process = reader->options.process,
                        .format = target_.format,
                        .intent = target_.intent,
                        .quirk = reader->options.quirk,
                        .stages = stages_,
                        .rate = seconds ? 1 / *seconds : 0,
                        .frames = reader->delivered,
                        .drops = reader->last_due - reader->delivered - in_progress,
                        .time_per_frame = time_per_frame_,
                        .conversions = conversions_});
  }
}

}  // namespace cscam::camera
