#include <fmt/core.h>

#include "control/base/text.h"
#include "control/cli/table.h"
#include "control/cli/views.h"

namespace bfdx::cli {

std::string view_edit(std::string_view verb, const Value& result) {
  const std::string note = cell_at(result, "note");
  const std::string index = number_at(result, "index") == 0 ? "" : ' ' + cell_at(result, "index");
  Table changes{{"", "", "", "", ""}};
  for (const Value& change : items_of(result.find("changes")))
    changes.add({"", cell_at(change, "key"), cell_at(change, "before"), "->", cell_at(change, "after")});
  return fmt::format("{} session{}{}\n{}", verb, index, note == "-" ? "" : ": " + note, changes.text());
}

std::string view_overruled(const Value& result) {
  std::string text;
  for (const Value& item : items_of(result.find("overruled"))) {
    const std::string key = cell_at(item, "key");
    // Two keyrings look the same without their secrets.
    const std::string values =
        key == "auth" ? "not as asked"
                      : fmt::format("{} and not {}", cell_at(item, "running"), cell_at(item, "asked"));
    text += printable(fmt::format("bfdxctl: warning: {} is {}, because of {}; use set --override to insist",
                                  key, values, cell_at(item, "by")));
    text += '\n';
  }
  return text;
}

std::string view_file_edit(std::string_view verb, const Value& result) {
  std::string text = fmt::format("{} {} session(s)", verb, number_at(result, "sessions"));
  if (const std::int64_t shared = number_at(result, "shared"); shared != 0)
    text += fmt::format(", of which {} have other owners", shared);
  const std::string note = cell_at(result, "note");
  return text + (note == "-" ? "" : "; " + note) + '\n';
}

std::string view_cleared(const Value& result) {
  const std::string text =
      fmt::format("cleared the counters of {} session(s)", number_at(result, "sessions"));
  if (result.find("ports") == nullptr) return text + '\n';
  return fmt::format("{}, {} port(s) and {} worker(s)\n", text, number_at(result, "ports"),
                     number_at(result, "workers"));
}

}  // namespace bfdx::cli
