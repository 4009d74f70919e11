// Runs the command, and turns whatever it throws into a message and an exit status.
#include <malloc.h>

#include <cstdio>
#include <exception>
#include <new>
#include <variant>

#include "cli/convert/convert.hpp"
#include "cli/options/command_line.hpp"
#include "cli/subcommands.hpp"
#include "system/descriptor.hpp"
#include "system/log.hpp"
#include "system/secrets.hpp"

namespace cscam::cli {
namespace {

/// systemd does not restart the service after `usage`. 126 and 127 mean what they do in a shell.
enum class ExitStatus : int {
  success = 0,
  failure = 1,
  usage = 2,
  cannot_run = 126,
  not_found = 127
};

struct Runner {
  void operator()(const PrintText& request) const { std::fputs(request.text.c_str(), stdout); }
  void operator()(const ServeOptions& options) const { serve(options); }
  void operator()(const RunOptions& options) const { run(options); }
  void operator()(const FeedOptions& options) const { feed(options); }
  void operator()(const ShowOptions& options) const { show(options); }
  void operator()(const ResetOptions& options) const { reset(options); }
  void operator()(const SimulateOptions& options) const { simulate(options); }
  void operator()(const ConvertOptions& options) const { convert(options); }
  void operator()(const StatusOptions& options) const { print_status(options.json); }
  void operator()(PrintFormats /*request*/) const { print_formats(); }
  void operator()(PrintDiagnosis /*request*/) {
    if (!print_diagnosis()) status = ExitStatus::failure;
  }

  ExitStatus status = ExitStatus::success;
};

ExitStatus fail(ExitStatus status, const char* message) {
  log::info("{}", message);
  return status;
}

/// glibc would give each thread a heap, and each heap keeps what a conversion last freed in it.
/// Threads come and go with readers, and allocate too little to contend for one.
void share_one_heap() {
#ifdef M_ARENA_MAX
  // NOLINTNEXTLINE(concurrency-mt-unsafe): no other thread has started.
  mallopt(M_ARENA_MAX, 1);
#endif
}

ExitStatus execute(int argc, const char* const* argv) {
  try {
    for (int index = 1; index < argc; ++index) remember_secrets(argv[index]);
    Runner runner;
    std::visit(runner, parse_command_line(argc, argv));
    if (std::fflush(stdout) != 0) throw_errno("cannot write to standard output");
    return runner.status;
  } catch (const UsageError& error) {
    return fail(ExitStatus::usage, error.what());
  } catch (const pixel::SpecError& error) {
    return fail(ExitStatus::usage, error.what());
  } catch (const CommandError& error) {
    const bool missing = error.code() == std::errc::no_such_file_or_directory;
    return fail(missing ? ExitStatus::not_found : ExitStatus::cannot_run, error.what());
  } catch (const std::bad_alloc&) {
    return fail(ExitStatus::failure, "out of memory");
  } catch (const std::exception& error) {
    return fail(ExitStatus::failure, error.what());
  }
}

}  // namespace
}  // namespace cscam::cli

int main(int argc, char** argv) {
  cscam::cli::share_one_heap();
  return static_cast<int>(cscam::cli::execute(argc, argv));
}
