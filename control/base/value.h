#pragma once

#include <concepts>
#include <cstdint>
#include <stdexcept>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

namespace bfdx {

/// A tree read from TOML or JSON. The config file, the API and stored sessions share one validator through
/// it.
struct Value {
  struct Member;
  using List = std::vector<Value>;
  using Table = std::vector<Member>;

  /// std::monostate is JSON's null. TOML's fractions and dates, which no setting has, are all 0.0.
  std::variant<std::monostate, bool, std::int64_t, double, std::string, List, Table> data;
  std::uint32_t line = 0;  ///< Zero: not from a file.

  /// For a table. Null if the key is absent.
  const Value* find(std::string_view key) const;
  /// For a table. Null if the key is absent or holds another type.
  template <typename T>
  const T* get(std::string_view key) const {
    const Value* member = find(key);
    return member == nullptr ? nullptr : std::get_if<T>(&member->data);
  }

  /// Makes this a table if it is null, and adds or replaces a member.
  void set(std::string_view key, Value value);
  void set(std::string_view key, std::string_view text);
  template <std::integral T>
  void set(std::string_view key, T number);
};

struct Value::Member {
  std::string key;
  Value value;
};

// Only here, where Member is complete, does Clang let a Value be destroyed.
inline void Value::set(std::string_view key, std::string_view text) { set(key, Value{std::string{text}}); }

template <std::integral T>
void Value::set(std::string_view key, T number) {
  set(key, Value{static_cast<std::conditional_t<std::is_same_v<T, bool>, bool, std::int64_t>>(number)});
}

/// Input that is refused. what() names the cause.
class InputError : public std::runtime_error {
 public:
  explicit InputError(const std::string& cause, std::uint32_t line = 0) : runtime_error{cause}, line_{line} {}
  std::uint32_t line() const { return line_; }

 private:
  std::uint32_t line_;
};

Value parse_toml(std::string_view utf8);
Value parse_json(std::string_view text);
std::string format_toml(const Value& table);
/// One line. Bytes that are not UTF-8 become U+FFFD.
std::string format_json(const Value& value);

}  // namespace bfdx
