#include "sandbox/unreachable_programs.hpp"

#include <elf.h>
#include <fcntl.h>
#include <sys/stat.h>
#include <sys/xattr.h>
#include <unistd.h>

#include <filesystem>
#include <sstream>
#include <string_view>

#include "system/descriptor.hpp"
#include "system/programs.hpp"

namespace cscam::sandbox {
namespace {

namespace fs = std::filesystem;

/// The result is shorter than `size` at the end of the file.
std::string bytes_at(const Descriptor& file, std::uint64_t offset, std::size_t size) {
  std::string bytes(size, '\0');
  const ssize_t count = pread(file.get(), bytes.data(), size, static_cast<off_t>(offset));
  bytes.resize(std::max<ssize_t>(count, 0));
  return bytes;
}

template <class Record>
Record record_at(const Descriptor& file, std::uint64_t offset) {
  Record record{};
  const std::string bytes = bytes_at(file, offset, sizeof record);
  bytes.copy(reinterpret_cast<char*>(&record), bytes.size());
  return record;
}

const char* examine_elf(const Descriptor& file) {
  const auto header = record_at<Elf64_Ehdr>(file, 0);
  if (header.e_ident[EI_CLASS] != ELFCLASS64) return "is a 32-bit program";
  std::string interpreter;
  for (unsigned index = 0; index < header.e_phnum; ++index) {
    const auto segment = record_at<Elf64_Phdr>(file, header.e_phoff + index * sizeof(Elf64_Phdr));
    if (segment.p_type == PT_INTERP) interpreter = bytes_at(file, segment.p_offset, 64);
  }
  if (interpreter.empty()) return "is linked statically";
  if (interpreter.find("ld-musl") != interpreter.npos) return "uses musl instead of glibc";
  const auto names =
      record_at<Elf64_Shdr>(file, header.e_shoff + header.e_shstrndx * sizeof(Elf64_Shdr));
  const std::string section_names =
      bytes_at(file, names.sh_offset, std::min<std::uint64_t>(names.sh_size, 4096));
  if (section_names.find(".go.buildinfo") != section_names.npos)
    return "is written in Go, which bypasses libc";
  return nullptr;
}

/// The loader ignores LD_PRELOAD for such a program.
bool gains_privileges(const fs::path& program) {
  struct stat status {};
  if (stat(program.c_str(), &status) != 0) return false;
  return ((status.st_mode & S_ISUID) && status.st_uid != getuid()) ||
         ((status.st_mode & S_ISGID) && status.st_gid != getgid()) ||
         (getuid() != 0 && getxattr(program.c_str(), "security.capability", nullptr, 0) > 0);
}

std::string interpreter_of(const std::string& script) {
  std::istringstream words{script.substr(2, script.find('\n') - 2)};
  std::string word;
  if (words >> word && fs::path{word}.filename() == "env") {
    while (words >> word && (word.starts_with('-') || word.find('=') != word.npos)) {
    }
  }
  return word;
}

}  // namespace

std::optional<Obstacle> obstacle_to_preloading(const std::string& command) {
  std::optional<fs::path> program = find_program(command);
  // The kernel follows as many interpreters.
  for (int depth = 0; program && depth < 5; ++depth) {
    const auto because = [&](const char* reason, bool is_sandboxed = false) {
      return Obstacle{program->native() + " " + reason, is_sandboxed};
    };
    std::error_code missing;
    if (!fs::is_regular_file(*program, missing)) break;
    const Descriptor file{open(program->c_str(), O_RDONLY | O_CLOEXEC)};
    const std::string head = bytes_at(file, 0, 4096);
    const bool is_script = head.starts_with("#!");
    const fs::path name = fs::canonical(*program, missing).filename();
    // Ubuntu's firefox and chromium-browser are scripts that start a Snap.
    if (name == "snap" || name == "flatpak" || (is_script && head.find("/snap/bin/") != head.npos))
      return because("starts its app in a sandbox", true);
    if (gains_privileges(*program)) return because("is setuid, or has capabilities");
    if (const char* const reason = head.starts_with(ELFMAG) ? examine_elf(file) : nullptr)
      return because(reason);
    program = is_script ? find_program(interpreter_of(head)) : std::nullopt;
  }
  return std::nullopt;
}

}  // namespace cscam::sandbox
