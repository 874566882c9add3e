#pragma once

#include <optional>
#include <span>

#include "control/base/value.h"

// What the files of the state directory have in common.
namespace bfdx {

/// Nothing if there is no such file. Throws InputError.
std::optional<std::string> read_state(const std::string& path);
/// Throws InputError if the table has no format version, or one later than `latest`.
int format_version(const Value& table, int latest);
/// Logs why a file cannot be used, and returns that.
std::string report_unusable(const std::string& path, const InputError& error);

// These two return once the bytes are on disk: with the empty string, or else with why they are not.

/// After a crash at any point the path holds the old bytes or the new.
std::string replace_state(const std::string& path, std::span<const std::string> pieces);
/// Only to a file of `size` bytes, since any other is not as the caller left it.
std::string append_to_state(const std::string& path, std::size_t size, std::span<const std::string> pieces);

}  // namespace bfdx
