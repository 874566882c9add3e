#include "control/cli/file_upload.h"

#include <bit>
#include <iostream>

#include "control/base/text.h"
#include "control/config/error_line.h"

namespace bfdx::cli {
namespace {

/// It fits a request even if JSON takes six bytes for each.
constexpr std::size_t kPieceSize = 10'000;

std::string text_to_upload(const std::string& path, const std::string& name) {
  std::string bytes = path == "-" ? read_stream(stdin, name, kLargestText) : read_file(path, kLargestText);
  try {
    DecodedText text = decode_text(std::move(bytes));
    if (text.guessed)
      std::cerr << "bfdxctl: warning: " << printable(name) << " is not UTF-8, and was read as Windows-1252\n";
    return std::move(text.utf8);
  } catch (const InputError& error) {
    throw located(error, name, {});
  }
}

std::string_view take_piece(std::string_view& utf8) {
  std::size_t size = std::min(kPieceSize, utf8.size());
  // Not within a character.
  while (size < utf8.size() && std::countl_one(static_cast<unsigned char>(utf8[size])) == 1) --size;
  const std::string_view piece = utf8.substr(0, size);
  utf8.remove_prefix(size);
  return piece;
}

}  // namespace

std::string upload_file(DaemonLink& link, std::string_view command, const std::string& path) {
  const std::string name = path == "-" ? "standard input" : path;
  const std::string text = text_to_upload(path, name);
  for (std::string_view rest = text;;) {
    Value request = request_for(command);
    request.set("text", take_piece(rest));
    request.set("more", !rest.empty());
    if (rest.empty()) request.set("name", name);
    std::string reply = link.ask_json(request);
    if (rest.empty()) return reply;
  }
}

}  // namespace bfdx::cli
