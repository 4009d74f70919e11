#include "camera/channel.hpp"

#include <pthread.h>

#include <algorithm>
#include <utility>

namespace cscam::camera {
namespace {

/// Stands in for pictures that cannot be shown, as the camera does for a silent producer.
class ErrorConcealer {
 public:
  explicit ErrorConcealer(const Feed& feed) : feed_(feed) {}

  /// What to deliver when converting a picture gave `frame`.
  template <class MakePlaceholder>
  FrameRef cover(FrameRef frame, bool compressed, Clock::time_point now,
                 const MakePlaceholder& placeholder) {
    if (frame) {
      good_ = compressed ? frame : nullptr;
      good_at_ = now;
      return frame;
    }
    if (now - good_at_ < Feed::repeat_after) return nullptr;
    return good_ && now < feed_.stale_from(good_at_) ? good_ : placeholder();
  }

 private:
  const Feed& feed_;
  FrameRef good_;
  Clock::time_point good_at_;
};

}  // namespace

Mailbox::Mailbox(ReaderOptions reader_options)
    : options(std::move(reader_options)), deliveries(options.capacity) {
  grants.reserve(options.capacity);
}

Channel::Channel(Feed& feed, const Target& target)
    : feed_(feed), target_(target), thread_([this] { run(); }) {}

void Channel::add(Mailbox& mailbox) {
  mailboxes_.push_back(&mailbox);
  upkeep_.reset();
  const Clock::time_point now = Clock::now();
  mailbox.last_timestamp = now;
  mailbox.full_since = now;
  mailbox.filled_until = now;
  mailbox.offered = 1;
  mailbox.fresh = now < feed_.silent_from();
  if (mailbox.fresh && mailbox.options.interval) {
    mailbox.decimator.keep(feed_.arrival, mailbox.options.interval->duration(), std::nullopt);
  }
}

void Channel::remove(Mailbox& mailbox) {
  std::erase(mailboxes_, &mailbox);
  if (!mailboxes_.empty()) return;
  upkeep_ = std::move(mailbox.options.upkeep);
  wake();
}

void Channel::offer() {
  std::optional<Clock::duration> source;
  bool wanted = false;
  for (Mailbox* mailbox : mailboxes_) {
    if (const auto& interval = mailbox->options.interval) {
      if (!source) {
        if (const auto known = feed_.interval())
          source = clamped(*known, longest_listed_interval).duration();
      }
      if (!mailbox->decimator.keep(feed_.arrival, interval->duration(), source)) continue;
    }
    // The offer made to a new reader is still open, unless it has been given something. So its
    // sequence starts at 0, however late our thread comes to its first frame.
    if (!mailbox->awaits_first() || !mailbox->has_room()) {
      ++mailbox->offered;
      mailbox->fresh = true;
    } else if (!mailbox->fresh) {
      mailbox->opening = feed_.newest;
      mailbox->opening_arrival = feed_.arrival;
    }
    wanted |= mailbox->has_room();
  }
  if (wanted) wake();
}

void Channel::run() {
  pthread_setname_np(pthread_self(), "convert");
  std::unique_lock lock{feed_.mutex};
  // A reader may come while the converter is being freed, so look again afterwards.
  while (!mailboxes_.empty()) {
    serve_readers(lock);
    lock.lock();
  }
  upkeep_.reset();
  finished_ = true;
}

void Channel::serve_readers(std::unique_lock<std::mutex>& lock) {
  Converter converter{target_, feed_.decoder, feed_.options.threads};
  ErrorConcealer understudy{feed_};
  while (!mailboxes_.empty()) {
    const Clock::time_point now = Clock::now();
    Clock::time_point next = Feed::never;
    std::optional<Task> task = choose(now, next);
    if (!task) {
      next == Feed::never ? changed_.wait(lock) : void(changed_.wait_until(lock, next));
      continue;
    }
    Picture& picture = task->picture;
    const ControlValues tuning = feed_.tuning;
    lock.unlock();

    const std::uint64_t conversions_before = converter.conversions();
    const auto placeholder = [&] {
      return converter.convert(feed_.options.placeholder, tuning, now);
    };
    const FrameRef frame =
        !picture.frame
            ? placeholder()
            : understudy.cover(converter.convert(picture, tuning, std::move(task->room)),
                               picture.frame->format().pixel_format().compressed, now, placeholder);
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
  lock.unlock();
}

std::optional<Channel::Task> Channel::choose_opening() {
  std::optional<Task> task;
  for (Mailbox* mailbox : mailboxes_) {
    if (!mailbox->opening.frame || (task && task->picture.serial != mailbox->opening.serial))
      continue;
    task = {std::exchange(mailbox->opening, {}), mailbox->opening_arrival};
    mailbox->serving = 1;
  }
  return task;
}

std::optional<Channel::Task> Channel::choose(Clock::time_point now, Clock::time_point& next) {
  if (std::optional<Task> task = choose_opening()) return task;

  // A producer's last frame is still owed after it has left.
  const bool recent = now < feed_.arrival + Feed::repeat_after;
  bool chosen = false;
  for (Mailbox* mailbox : mailboxes_) {
    if (!mailbox->has_room() || !mailbox->fresh || !recent) continue;
    mailbox->serving = mailbox->offered;
    mailbox->fresh = false;
    chosen = true;
  }
  if (chosen) {
    // A reader can scribble on its buffer, so what is made there must be for nobody else.
    const bool alone = mailboxes_.size() == 1;
    return Task{feed_.newest, feed_.arrival, alone ? mailboxes_.front()->grants.front() : nullptr};
  }

  for (Mailbox* mailbox : mailboxes_) {
    if (mailbox->has_room()) chosen |= choose_filler(*mailbox, now, next);
  }
  if (!chosen) return std::nullopt;
  const bool hold = feed_.options.placeholder.kind == Placeholder::Kind::hold;
  return Task{hold || now < feed_.placeholder_from() ? feed_.newest : Picture{}, now};
}

// Silence is filled at whole multiples of the interval, so that readers of one rate share frames.
bool Channel::choose_filler(Mailbox& mailbox, Clock::time_point now,
                            Clock::time_point& next) const {
  if (now < feed_.silent_from()) {
    next = std::min(next, feed_.silent_from());
    return false;
  }
  if (mailbox.awaits_first() && now < feed_.awaited_until()) {
    next = std::min(next, feed_.awaited_until());
    mailbox.filled_until = now;
    mailbox.stalled = false;
    return false;
  }
  const std::optional<Interval>& own = mailbox.options.interval;
  const Clock::duration interval =
      clamped(own ? *own : feed_.interval().value_or(Interval{}), longest_reader_interval)
          .duration();
  const auto tick = [&](Clock::time_point time) { return time.time_since_epoch() / interval; };
  const auto due = tick(now) - tick(std::max(mailbox.filled_until, feed_.silent_from()));
  // These frames are made to order, so one that is merely late is not lost.
  if (std::exchange(mailbox.stalled, false)) {
    mailbox.offered += due;
  } else if (due > 0 && mailbox.offered == mailbox.settled) {
    ++mailbox.offered;
  }
  mailbox.filled_until = now;
  next = std::min(next, Clock::time_point{(tick(now) + 1) * interval});
  if (mailbox.offered == mailbox.settled) return false;
  mailbox.serving = mailbox.offered;
  mailbox.fresh = false;
  return true;
}

void Channel::deliver(const FrameRef& frame, Clock::time_point timestamp) {
  for (Mailbox* mailbox : mailboxes_) {
    if (mailbox->serving == 0) continue;
    mailbox->settled = std::exchange(mailbox->serving, 0);
    if (!frame) continue;
    for (std::size_t buffer = 0; buffer < target_.format.buffers_per_frame(); ++buffer) {
      // V4L2's timestamps count microseconds.
      mailbox->last_timestamp =
          std::max(timestamp, mailbox->last_timestamp + std::chrono::microseconds{1});
      const std::size_t slot = (mailbox->first + mailbox->waiting++) % mailbox->deliveries.size();
      mailbox->deliveries[slot] = {frame, buffer, static_cast<std::uint32_t>(mailbox->settled - 1),
                                   mailbox->last_timestamp};
      mailbox->grants.erase(mailbox->grants.begin());
    }
    ++mailbox->delivered;
    if (!mailbox->has_room()) mailbox->full_since = Clock::now();
    mailbox->meter.add(timestamp);
    if (mailbox->options.on_delivery) mailbox->options.on_delivery();
  }
}

void Channel::report(std::vector<ReaderStatus>& readers) const {
  for (const Mailbox* mailbox : mailboxes_) {
    const std::optional<double> seconds = mailbox->meter.seconds_per_frame();
    // The newest offer can still be delivered, and so can the one being converted.
    const std::uint64_t open =
        (mailbox->serving != 0) + (mailbox->offered > std::max(mailbox->settled, mailbox->serving));
    readers.push_back({.process = mailbox->options.process,
                       .format = target_.format,
                       .intent = target_.intent,
                       .quirk = mailbox->options.quirk,
                       .stages = stages_,
                       .rate = seconds ? 1 / *seconds : 0,
                       .frames = mailbox->delivered,
                       .drops = mailbox->offered - mailbox->delivered - open,
                       .time_per_frame = time_per_frame_,
                       .conversions = conversions_});
  }
}

}  // namespace cscam::camera
