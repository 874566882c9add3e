#include "control/base/value.h"

namespace bfdx {

const Value* Value::find(std::string_view key) const {
  const auto* table = std::get_if<Table>(&data);
  if (table == nullptr) return nullptr;
  for (const Member& member : *table) {
    if (member.key == key) return &member.value;
  }
  return nullptr;
}

void Value::set(std::string_view key, Value value) {
  if (std::holds_alternative<std::monostate>(data)) data = Table{};
  auto& table = std::get<Table>(data);
  for (Member& member : table) {
    if (member.key == key) {
      member.value = std::move(value);
      return;
    }
  }
  table.push_back({std::string{key}, std::move(value)});
}

}  // namespace bfdx
