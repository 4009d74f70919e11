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
  const ProducerSlot& slot = *shared_.current;
  if (slot.ended) return;
  if (slot.playback && slot.newest.frame && (slot.every_frame() || !slot.reached_a_reader))
    return keep_as_first_frame(reader, now);
  reader.newest_is_due = now < shared_.silent_from();
  if (reader.newest_is_due && reader.options.interval) {
    reader.decimator.keep(slot.arrival, reader.options.interval->duration(), std::nullopt);
  }
}

void Channel::keep_as_first_frame(ReaderState& reader, Clock::time_point timestamp) const {
  reader.first_frame = shared_.current->newest;
  reader.first_frame_arrival = timestamp;
}

void Channel::remove(ReaderState& reader) {
  shared_.mutex.assume_held();
  std::erase(readers_, &reader);
  if (!readers_.empty()) return;
  last_memory_charge_ = std::move(reader.options.memory_charge);
  wake();
}

bool Channel::outpaces_producer(const ReaderState& reader) const {
  if (!reader.options.constant_rate || !reader.options.interval || !shared_.fills_gaps())
    return false;
  constexpr double same_rate = 1.02;
  const std::optional<Interval> producer = shared_.producer_interval();
  return producer && producer->seconds() > same_rate * reader.options.interval->seconds();
}

void Channel::on_new_frame() {
  shared_.mutex.assume_held();
  const ProducerSlot& slot = *shared_.current;
  std::optional<Clock::duration> source_interval;
  bool wanted = false;
  for (ReaderState* reader : readers_) {
    if (!reader->awaits_first_frame() && outpaces_producer(*reader)) {
      wanted = true;
      continue;
    }
    if (const auto& interval = reader->options.interval; interval && !slot.every_frame()) {
      if (!source_interval) {
        if (const auto known = shared_.producer_interval())
          source_interval = clamped(*known, longest_listed_interval).duration();
      }
      if (!reader->decimator.keep(slot.arrival, interval->duration(), source_interval)) continue;
    }
    // A first frame's number is already due. That number is used first, so a new reader's sequence
    // starts at 0 however late our thread converts its first frame.
    const bool keeps_first_frame =
        reader->can_receive() || slot.playback || reader->first_number > 1;
    if (!reader->awaits_first_frame() || !keeps_first_frame) {
      ++reader->last_due;
      reader->newest_is_due = true;
    } else if (!reader->newest_is_due) {
      keep_as_first_frame(*reader, slot.arrival);
    }
    wanted |= reader->can_receive();
  }
  if (wanted) wake();
}

void Channel::on_switch() {
  shared_.mutex.assume_held();
  const Clock::time_point now = Clock::now();
  for (ReaderState* reader : readers_) {
    reader->last_due =
        std::max({reader->last_due, reader->last_handled + 1, reader->converting + 1});
    reader->first_number = reader->last_due;
    reader->newest_is_due = false;
    reader->decimator = {};
    reader->repeats_counted_until = now;
    reader->first_frame = {};
    if (now < shared_.placeholder_from()) keep_as_first_frame(*reader, now);
  }
  wake();
}

void Channel::on_end() {
  shared_.mutex.assume_held();
  for (const ReaderState* reader : readers_) {
    if (reader->options.on_delivery) reader->options.on_delivery();
  }
  wake();
}

bool Channel::caught_up() const {
  shared_.mutex.assume_held();
  return std::ranges::all_of(readers_, [](const ReaderState* reader) {
    return !reader->options.demands_source || reader->caught_up();
  });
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
    Clock::time_point wake_at = never;
    std::optional<Task> task = next_task(now, wake_at);
    if (!task) {
      if (wake_at == never) {
        changed_.wait(lock.for_waiting());
      } else {
        changed_.wait_until(lock.for_waiting(), wake_at);
      }
      continue;
    }
    Picture& picture = task->picture;
    const ControlValues controls = shared_.controls;
    const Generation generation = shared_.generation;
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
    while (shared_.frozen && !readers_.empty()) changed_.wait(lock.for_waiting());
    deliver(frame, task->timestamp, generation);
  }
}

std::optional<Channel::Task> Channel::first_frame_task() {
  std::optional<Task> task;
  for (ReaderState* reader : readers_) {
    if (!reader->first_frame.frame || !reader->can_receive()) continue;
    if (task && task->picture.serial != reader->first_frame.serial) continue;
    task = {reader->first_frame, reader->first_frame_arrival};
    reader->converting = reader->first_number;
    if (reader->options.discards_first_frame && reader->last_handled == 0) {
      ++reader->first_number;
      ++reader->last_due;
    } else {
      reader->first_frame = {};
    }
  }
  return task;
}

std::optional<Channel::Task> Channel::next_task(Clock::time_point now, Clock::time_point& wake_at) {
  if (shared_.frozen) return std::nullopt;
  if (std::optional<Task> task = first_frame_task()) return task;

  // A producer's last frame is still delivered after the producer has stopped.
  const ProducerSlot& slot = *shared_.current;
  const bool recent = now < slot.arrival + SharedState::repeat_after || !shared_.fills_gaps();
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
    return Task{slot.newest, slot.arrival, alone ? readers_.front()->queued.front() : nullptr};
  }

  if (!shared_.fills_gaps()) return std::nullopt;
  for (ReaderState* reader : readers_) {
    if (reader->can_receive()) chosen |= schedule_repeat(*reader, now, wake_at);
  }
  if (!chosen) return std::nullopt;
  const bool hold = shared_.options.placeholder.kind == Placeholder::Kind::hold;
  return Task{hold || now < shared_.placeholder_from() ? slot.newest : Picture{}, now};
}

// Repeats fall on whole multiples of the interval, so that readers of one rate share a conversion.
bool Channel::schedule_repeat(ReaderState& reader, Clock::time_point now,
                              Clock::time_point& wake_at) const {
  const Clock::time_point repeats_from =
      outpaces_producer(reader) ? reader.last_timestamp : shared_.silent_from();
  if (now < repeats_from) {
    wake_at = std::min(wake_at, repeats_from);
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
  const auto due = tick(now) - tick(std::max(reader.repeats_counted_until, repeats_from));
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

// With every frame, timestamps follow the source's rate and not the reader's. Otherwise an app that
// keeps a constant rate, as ffmpeg does, would repeat frames to make up for its own slowness.
Clock::time_point Channel::timestamp_for(const ReaderState& reader,
                                         Clock::time_point arrival) const {
  if (!shared_.current->every_frame() || reader.last_handled <= reader.first_number) return arrival;
  const std::optional<Interval> interval = shared_.producer_interval();
  if (!interval) return arrival;
  return reader.last_timestamp + clamped(*interval, longest_listed_interval).duration();
}

void Channel::deliver(const FrameRef& frame, Clock::time_point timestamp, Generation generation) {
  ProducerSlot& slot = *shared_.current;
  const bool from_playback = slot.playback && slot.newest.frame && generation == shared_.generation;
  for (ReaderState* reader : readers_) {
    if (reader->converting == 0) continue;
    reader->last_handled = std::exchange(reader->converting, 0);
    // The first frame may have waited long for a reader. Its time on show starts now.
    if (from_playback && reader->options.demands_source &&
        !std::exchange(slot.reached_a_reader, true))
      slot.arrival = Clock::now();
    if (frame) {
      const Clock::time_point time = timestamp_for(*reader, timestamp);
      for (std::size_t buffer = 0; buffer < target_.format.buffers_per_frame(); ++buffer) {
        // V4L2's timestamps count microseconds.
        reader->last_timestamp =
            std::max(time, reader->last_timestamp + std::chrono::microseconds{1});
        const std::size_t index = (reader->done_first + reader->done_count++) % reader->done.size();
        reader->done[index] = {frame, buffer, static_cast<std::uint32_t>(reader->last_handled - 1),
                               reader->last_timestamp, generation};
        reader->queued.erase(reader->queued.begin());
      }
      ++reader->delivered;
      if (!reader->can_receive()) reader->out_of_buffers_since = Clock::now();
      reader->meter.add(timestamp);
    }
    if ((frame || slot.ended) && reader->options.on_delivery) reader->options.on_delivery();
  }
  slot.wake_playback();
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
