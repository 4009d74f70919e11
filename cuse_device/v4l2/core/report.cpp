#include "v4l2/core/report.hpp"

#include <fmt/format.h>

#include <cmath>
#include <nlohmann/json.hpp>

#include "system/log.hpp"
#include "v4l2/core/backend.hpp"
#include "v4l2/core/device.hpp"
#include "v4l2/core/handle.hpp"

namespace cscam::v4l2 {
namespace {

using Json = nlohmann::ordered_json;

double thousandths(double value) {
  return std::round(value * 1000) / 1000;
}

double milliseconds(camera::Clock::duration time) {
  return thousandths(std::chrono::duration<double, std::milli>{time}.count());
}

/// Process names need not be UTF-8.
std::string dump(const Json& json, int indent) {
  return json.dump(indent, ' ', false, Json::error_handler_t::replace);
}

Json stream_json(const camera::Process& process, const pixel::FrameFormat& format) {
  const pixel::Colorimetry& colour = format.colorimetry();
  return {{"pid", process.id},
          {"process", process.name},
          {"pixelformat", pixel::to_string(format.pixel_format().fourcc)},
          {"width", format.size().width},
          {"height", format.size().height},
          {"field", pixel::to_string(format.field())},
          {"colorspace", pixel::to_string(colour.colorspace)},
          {"xfer", pixel::to_string(colour.transfer)},
          {"encoding", pixel::to_string(colour.encoding)},
          {"quantization", pixel::to_string(colour.quantization)},
          {"spec", pixel::to_string(format)}};
}

Json producer_json(const std::optional<camera::ProducerStatus>& producer) {
  if (!producer) return nullptr;
  Json json = stream_json(producer->process, producer->format);
  json["rate"] = producer->interval ? thousandths(1 / producer->interval->seconds()) : 0.0;
  json["frames"] = producer->frames;
  json["corrupt"] = producer->corrupt;
  json["drops"] = producer->drops;
  return json;
}

Json reader_json(const camera::ReaderStatus& reader) {
  Json json = stream_json(reader.process, reader.format);
  json["intent"] = reader.intent == pixel::Intent::exact ? "exact" : "look";
  json["quirk"] = reader.quirk.empty() ? Json{} : Json(reader.quirk);
  json["stages"] = reader.stages;
  json["rate"] = thousandths(reader.rate);
  json["frames"] = reader.frames;
  json["drops"] = reader.drops;
  json["conversions"] = reader.conversions;
  json["ms_per_frame"] = milliseconds(reader.time_per_frame);
  return json;
}

Json context_json(const camera::Process& process, const ConversionStatus& status) {
  return {{"from", stream_json(process, status.from)},
          {"to", stream_json(process, status.to)},
          {"stages", status.stages},
          {"frames", status.frames},
          {"ms_per_frame", milliseconds(status.time_per_frame)}};
}

std::string text(const Json& json, const char* key) {
  const Json& value = json.at(key);
  return value.is_string() ? log::printable(value.get<std::string>()) : value.dump();
}

void describe_stream(const char* role, const Json& stream, std::vector<std::string>& lines) {
  const auto at = [&](const char* key) { return text(stream, key); };
  lines.push_back(fmt::format("  {:<9} {} (pid {})", role, at("process"), at("pid")));
  lines.push_back(fmt::format("    {} {}x{}{}, colorspace {}, xfer {}, encoding {}, {}",
                              at("pixelformat"), at("width"), at("height"),
                              at("field") == "none" ? "" : fmt::format(" {}", at("field")),
                              at("colorspace"), at("xfer"), at("encoding"), at("quantization")));
  lines.push_back(
      fmt::format("    {:.2f} fps, {} frames, ", stream.at("rate").get<double>(), at("frames")));
}

std::string describe_stages(const Json& stream) {
  std::string stages;
  for (const Json& stage : stream.at("stages")) {
    stages += fmt::format("{} {}", stages.empty() ? "" : " >", stage.get<std::string>());
  }
  return "    stages:" + log::printable(stages);
}

/// The daemon of an older release, still running after an upgrade, may not report the key.
void describe_if_set(const Json& json, const char* key, std::vector<std::string>& lines) {
  if (json.contains(key) && !json.at(key).is_null())
    lines.push_back(fmt::format("  {}: {}", key, text(json, key)));
}

std::vector<std::string> describe_contexts(const Json& json) {
  std::vector<std::string> lines{
      fmt::format("{}: a {} at {}", text(json, "name"), text(json, "kind"), text(json, "capture"))};
  describe_if_set(json, "transport", lines);
  if (json.at("contexts").empty()) lines.emplace_back("  no clients");
  for (const Json& context : json.at("contexts")) {
    const Json& from = context.at("from");
    lines.insert(lines.end(),
                 {fmt::format("  client    {} (pid {}), {} frames", text(from, "process"),
                              text(from, "pid"), text(context, "frames")),
                  "    from " + text(from, "spec"), "    to " + text(context.at("to"), "spec"),
                  describe_stages(context)});
  }
  return lines;
}

}  // namespace

std::string make_report(const Handle& asker) {
  const Device& device = asker.device;
  const MappableMemory* const memory = asker.open_parameters.mappable;
  Json readers = Json::array();
  for (const camera::ReaderStatus& reader : device.camera.readers()) {
    readers.push_back(reader_json(reader));
  }
  Json contexts = Json::array();
  for (const Handle* handle : device.handles) {
    if (const std::optional<ConversionStatus> status = handle->backend->conversion_status())
      contexts.push_back(context_json(handle->open_parameters.process, *status));
  }
  const std::optional<std::string> shown = device.camera.shown();
  return dump({{"name", device.settings.name},
               {"id", device.settings.id.empty() ? Json{} : Json(device.settings.id)},
               {"kind", name_of(device.settings.kind)},
               {"capture", fmt::format("/dev/video{}", device.context.capture.number)},
               {"input", fmt::format("/dev/video{}", device.context.input.number)},
               {"transport", asker.open_parameters.transport},
               {"handles", device.handles.size()},
               {"buffer_bytes", device.budget->used()},
               {"buffers", memory ? Json(memory->kind()) : Json{}},
               {"simulating", videodev::fault_names[static_cast<std::size_t>(device.fault())]},
               {"showing", shown ? Json(*shown) : Json{}},
               {"ended", device.camera.stream_has_ended()},
               {"producer", producer_json(device.camera.producer())},
               {"readers", std::move(readers)},
               {"contexts", std::move(contexts)}},
              -1);
}

std::vector<std::string> describe_report(const std::string& report) {
  const Json json = Json::parse(report);
  if (json.value("kind", "camera") != "camera") return describe_contexts(json);
  std::vector<std::string> lines{fmt::format("{}: read {}, write {}", text(json, "name"),
                                             text(json, "capture"), text(json, "input"))};
  for (const char* key : {"id", "transport", "buffers"}) describe_if_set(json, key, lines);
  if (json.value("simulating", "normal") != "normal")
    lines.push_back("  simulating: " + text(json, "simulating"));
  describe_if_set(json, "showing", lines);
  if (json.value("ended", false)) lines.emplace_back("  the stream has ended");
  if (const Json& producer = json.at("producer"); producer.is_null()) {
    lines.emplace_back("  no producer");
  } else {
    describe_stream("producer", producer, lines);
    lines.back() += text(producer, "corrupt") + " corrupt";
    if (producer.value("drops", std::uint64_t{0}) != 0)
      lines.back() += fmt::format(", {} dropped to keep up", text(producer, "drops"));
  }
  if (json.at("readers").empty()) lines.emplace_back("  no readers");
  for (const Json& reader : json.at("readers")) {
    describe_stream("reader", reader, lines);
    lines.back() += fmt::format("{} dropped, {:.2f} ms a frame", text(reader, "drops"),
                                reader.at("ms_per_frame").get<double>());
    // A daemon of the first release, still running after an upgrade, reports neither an intent nor
    // a quirk.
    if (reader.contains("intent")) {
      lines.push_back(fmt::format("    intent: {}", text(reader, "intent")));
      if (!reader.at("quirk").is_null()) lines.back() += ", quirk: " + text(reader, "quirk");
    }
    lines.push_back(describe_stages(reader));
  }
  return lines;
}

std::string join_reports(const std::vector<std::string>& reports) {
  Json cameras = Json::array();
  for (const std::string& report : reports) cameras.push_back(Json::parse(report));
  return dump({{"cameras", std::move(cameras)}}, 2);
}

}  // namespace cscam::v4l2
