#include <benchmark/benchmark.h>
#include <fmt/format.h>

#include <algorithm>
#include <cstdio>

#include "benchmark/peers.hpp"
#include "pixel/instruction_sets.hpp"

namespace cscam::test {
namespace {

constexpr const char* usage =
    "usage: pixel-benchmark peers|hdr|jpeg|pairs|planning|sizes [--avx2]\n"
    "                       [--benchmark_filter=REGEX]\n"
    "--avx2 keeps every library to AVX2. The filter picks cases by name, such as '^YUYV to'.\n"
    "--benchmark_repetitions and --benchmark_min_time trade time for steadier figures.";

void run(std::vector<std::string> words) {
  const bool avx2_at_most = std::erase(words, "--avx2") > 0;
  const std::vector<InstructionSet>& sets = instruction_sets();
  const auto set =
      avx2_at_most ? std::ranges::find(sets, "AVX2", &InstructionSet::name) : sets.begin();
  if (set == sets.end()) throw std::invalid_argument("this processor has no AVX2");
  const InstructionLimit limit{*set};
  if (avx2_at_most) keep_ffmpeg_to_avx2();

  const std::map<std::string, std::function<void()>> parts{
      {"peers", [&] { compare_with_peers(avx2_at_most); }},
      {"hdr", time_tone_mapping},
      {"jpeg", time_jpeg},
      {"pairs", sweep_pairs},
      {"planning", time_planning},
      {"sizes", time_sizes}};
  if (words.size() != 1 || !parts.contains(words[0])) throw std::invalid_argument(usage);
  fmt::print("Instruction set: {}\n", set->name);
  parts.at(words[0])();
}

}  // namespace
}  // namespace cscam::test

int main(int count, char** arguments) {
  std::string defaults[] = {"--benchmark_repetitions=7", "--benchmark_min_time=0.04",
                            "--benchmark_enable_random_interleaving=true"};
  std::vector<char*> words{arguments[0]};
  for (std::string& flag : defaults) words.push_back(flag.data());
  words.insert(words.end(), arguments + 1, arguments + count);
  count = words.size();
  benchmark::Initialize(&count, words.data(), [] { std::puts(cscam::test::usage); });
  try {
    cscam::test::run({words.begin() + 1, words.begin() + count});
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
