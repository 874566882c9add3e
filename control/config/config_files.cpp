#include "control/config/config_files.h"

#include <fmt/core.h>
#include <glob.h>

#include <cstring>
#include <filesystem>
#include <memory>

#include "control/config/error_line.h"
#include "dataplane/os/memory_file.h"

namespace bfdx {
namespace {

/// Starts a copy, in which each file is its path and its text, both ended by a NUL. No TOML holds one.
constexpr std::string_view kCopyMark{"\0bfdx config\0", 13};

ConfigFile decoded(const std::string& path, std::string bytes) {
  try {
    return {path, decode_text(std::move(bytes))};
  } catch (const InputError& error) {
    throw located(error, path, {});
  }
}

ConfigFile take_copied(std::string_view& copy) {
  const auto take = [&copy] {
    std::string field{copy.substr(0, copy.find('\0'))};
    copy.remove_prefix(std::min(field.size() + 1, copy.size()));
    return field;
  };
  return {take(), {take()}};
}

std::vector<std::string> paths_matching(const std::string& pattern) {
  glob_t matches{};
  const std::unique_ptr<glob_t, void (*)(glob_t*)> owner{&matches, globfree};
  // A misspelt folder or file would otherwise end its sessions without a word.
  const int status = glob(pattern.c_str(), GLOB_ERR | GLOB_NOMAGIC, nullptr, &matches);
  if (status != 0 && status != GLOB_NOMATCH) {
    const char* cause = strerror(errno);
    throw InputError{fmt::format("cannot list the folder of {}: {}", printable(pattern), cause)};
  }
  return {matches.gl_pathv, matches.gl_pathv + matches.gl_pathc};
}

}  // namespace

ConfigFiles::ConfigFiles(const std::string& path) {
  std::string bytes = read_file(path, kLargestText);
  is_copy_ = bytes.starts_with(kCopyMark);
  if (!is_copy_) {
    first_ = decoded(path, std::move(bytes));
    return;
  }
  std::string_view rest = std::string_view{bytes}.substr(kCopyMark.size());
  first_ = take_copied(rest);
  while (!rest.empty()) included_.push_back(take_copied(rest));
}

std::span<const ConfigFile> ConfigFiles::include(const std::string& pattern) {
  if (is_copy_) return included_;
  std::size_t size = first_.text.utf8.size();
  for (const std::string& path : paths_matching(pattern)) {
    if (std::error_code error; std::filesystem::equivalent(path, first_.path, error)) continue;
    size += included_.emplace_back(decoded(path, read_file(path, kLargestText))).text.utf8.size();
    if (size > kLargestText)
      throw InputError{fmt::format("together the files are larger than the limit of {} bytes", kLargestText)};
  }
  return included_;
}

FileDescriptor ConfigFiles::copy() const {
  std::string bytes{kCopyMark};
  const auto add = [&](const ConfigFile& file) {
    bytes.append(file.path).append(1, '\0').append(file.text.utf8) += '\0';
  };
  add(first_);
  std::ranges::for_each(included_, add);
  return file_in_memory("bfdx-config", std::as_bytes(std::span{bytes}));
}

}  // namespace bfdx
