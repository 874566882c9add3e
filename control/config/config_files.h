#pragma once

#include <span>
#include <vector>

#include "control/base/text.h"
#include "dataplane/os/file_descriptor.h"

namespace bfdx {

struct ConfigFile {
  std::string path;
  DecodedText text;
};

/// The files of one config: the first, and those that it includes. Everything here throws InputError.
class ConfigFiles {
 public:
  /// `path` is a config, or what copy() has made.
  explicit ConfigFiles(const std::string& path);

  const ConfigFile& first() const { return first_; }
  /// The files that match a shell pattern, in the order of their names. Call it once.
  std::span<const ConfigFile> include(const std::string& pattern);
  /// One file in memory that reads the same, whatever happens to those on disk.
  FileDescriptor copy() const;

 private:
  ConfigFile first_;
  std::vector<ConfigFile> included_;
  bool is_copy_ = false;
};

}  // namespace bfdx
