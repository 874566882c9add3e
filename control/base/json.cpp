#include <nlohmann/json.hpp>

#include "control/base/value.h"

namespace bfdx {
namespace {

constexpr std::size_t kMaxDepth = 32;

/// Builds a Value straight from the parser's events.
class Builder final : public nlohmann::json::json_sax_t {
 public:
  Value take() { return std::move(root_); }

  bool null() override { return put({}); }
  bool boolean(bool flag) override { return put({flag}); }
  bool number_integer(std::int64_t number) override { return put({number}); }
  bool number_unsigned(std::uint64_t number) override {
    return number > INT64_MAX ? put({static_cast<double>(number)}) : put({static_cast<std::int64_t>(number)});
  }
  bool number_float(double number, const std::string& /*text*/) override { return put({number}); }
  bool string(std::string& text) override { return put({std::move(text)}); }
  bool binary(nlohmann::json::binary_t& /*bytes*/) override { return put({}); }
  bool start_object(std::size_t /*size*/) override { return open({Value::Table{}}); }
  bool start_array(std::size_t /*size*/) override { return open({Value::List{}}); }
  bool end_object() override { return close(); }
  bool end_array() override { return close(); }
  bool key(std::string& name) override {
    std::get<Value::Table>(open_.back().data).push_back({std::move(name), {}});
    return true;
  }
  bool parse_error(std::size_t position, const std::string& /*token*/,
                   const nlohmann::json::exception& /*error*/) override {
    // The library's own message quotes the input, which may hold a key.
    throw InputError{"not valid JSON, at byte " + std::to_string(position)};
  }

 private:
  bool put(Value value) {
    if (open_.empty()) {
      root_ = std::move(value);
    } else if (auto* list = std::get_if<Value::List>(&open_.back().data)) {
      list->push_back(std::move(value));
    } else {
      std::get<Value::Table>(open_.back().data).back().value = std::move(value);
    }
    return true;
  }

  bool open(Value container) {
    if (open_.size() == kMaxDepth) throw InputError{"the JSON is nested more than 32 deep"};
    open_.push_back(std::move(container));
    return true;
  }

  bool close() {
    Value container = std::move(open_.back());
    open_.pop_back();
    return put(std::move(container));
  }

  Value root_;
  std::vector<Value> open_;
};

void write_string(const std::string& text, std::string& out) {
  const auto needs_care = [](char c) { return c < ' ' || c == '"' || c == '\\' || c == '\x7f'; };
  if (std::ranges::any_of(text, needs_care)) {
    out += nlohmann::json(text).dump(-1, ' ', true, nlohmann::json::error_handler_t::replace);
  } else {
    out.append(1, '"').append(text).append(1, '"');
  }
}

void write(const Value& value, std::string& out) {
  if (const auto* table = std::get_if<Value::Table>(&value.data)) {
    out += '{';
    for (const auto& member : *table) {
      if (&member != table->data()) out += ',';
      write_string(member.key, out);
      out += ':';
      write(member.value, out);
    }
    out += '}';
  } else if (const auto* list = std::get_if<Value::List>(&value.data)) {
    out += '[';
    for (const Value& item : *list) {
      if (&item != list->data()) out += ',';
      write(item, out);
    }
    out += ']';
  } else if (const auto* text = std::get_if<std::string>(&value.data)) {
    write_string(*text, out);
  } else if (const auto* number = std::get_if<std::int64_t>(&value.data)) {
    out += std::to_string(*number);
  } else if (const auto* fraction = std::get_if<double>(&value.data)) {
    out += nlohmann::json(*fraction).dump();
  } else if (const auto* flag = std::get_if<bool>(&value.data)) {
    out += *flag ? "true" : "false";
  } else {
    out += "null";
  }
}

}  // namespace

Value parse_json(std::string_view text) {
  Builder builder;
  nlohmann::json::sax_parse(text, &builder);
  return builder.take();
}

std::string format_json(const Value& value) {
  std::string out;
  write(value, out);
  return out;
}

}  // namespace bfdx
