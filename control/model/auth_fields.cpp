#include "control/model/auth_fields.h"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>

#include "control/base/text.h"

namespace bfdx {
namespace {

constexpr std::size_t kLargestKeyFile = 4096;

std::string from_hex(const Section& section, std::string_view digits) {
  std::string bytes(digits.size() / 2, '\0');
  bool valid = digits.size() % 2 == 0;
  for (std::size_t i = 0; valid && i < bytes.size(); ++i) {
    std::uint8_t byte = 0;
    valid = std::from_chars(&digits[2 * i], &digits[2 * i] + 2, byte, 16).ptr == &digits[2 * i] + 2;
    bytes[i] = static_cast<char>(byte);
  }
  if (!valid) section.fail("key_hex", "key_hex must be pairs of hexadecimal digits");
  return bytes;
}

std::string from_file(const Section& section, const std::string& path) {
  if (!path.starts_with('/')) section.fail("key_file", "key_file must be an absolute path");
  try {
    std::string secret = read_file(path, kLargestKeyFile);
    // What an editor adds is not part of the key.
    if (secret.starts_with("\xef\xbb\xbf")) secret.erase(0, 3);
    if (secret.ends_with('\n')) secret.resize(secret.size() - (secret.ends_with("\r\n") ? 2 : 1));
    return secret;
  } catch (const InputError& error) {
    section.fail("key_file", error.what());
  }
}

/// Nothing if the table gives no secret.
std::optional<Key> read_key(Section& section, AuthType type, std::int64_t id) {
  const auto text = section.text("key");
  const auto hex = section.text("key_hex");
  const auto file = section.text("key_file");
  const int given = int{text.has_value()} + int{hex.has_value()} + int{file.has_value()};
  if (given == 0) return std::nullopt;
  if (given > 1) section.fail("key", "give only one of key, key_hex and key_file");
  const std::string secret = text ? *text : hex ? from_hex(section, trim(*hex)) : from_file(section, *file);
  if (secret.empty() || secret.size() > max_key_size(type)) {
    section.fail("key", fmt::format("a {} key must be 1 to {} bytes long, and this one is {}", name_of(type),
                                    max_key_size(type), secret.size()));
  }
  Key key{.id = static_cast<std::uint8_t>(id), .size = static_cast<std::uint8_t>(secret.size())};
  std::ranges::copy(secret, key.secret.begin());
  return key;
}

}  // namespace

Keyring read_auth(Section& section) {
  const auto type = section.choice("type", kAuthTypeNames);
  if (!type) section.fail("type", fmt::format("auth needs a type: {}", fmt::join(kAuthTypeNames, ", ")));
  Keyring ring{.type = static_cast<AuthType>(*type)};
  if (ring.type == AuthType::None || ring.type == AuthType::Null) {
    section.finish();
    return ring;
  }

  const auto sending = section.number("key_id", 0, 255);
  if (const auto key = read_key(section, ring.type, sending.value_or(1))) ring.keys[ring.count++] = *key;
  for (Section& item : section.tables("keys")) {
    const auto id = item.number("id", 0, 255);
    const auto key = read_key(item, ring.type, id.value_or(0));
    item.finish();
    if (!id || !key) item.fail("id", "each of keys needs an id, and one of key, key_hex and key_file");
    if (ring.find(key->id) != nullptr) item.fail("id", fmt::format("key id {} is given twice", *id));
    if (ring.count == Keyring::kMaxKeys)
      item.fail("id", fmt::format("the limit is {} keys", Keyring::kMaxKeys));
    ring.keys[ring.count++] = *key;
  }
  section.finish();
  if (ring.count == 0) section.fail("key", "auth needs a key, key_hex, key_file or keys");
  if (sending) {
    const Key* first = ring.find(static_cast<std::uint8_t>(*sending));
    if (first == nullptr) section.fail("key_id", fmt::format("key_id = {} is not among the keys", *sending));
    std::swap(ring.keys[0], ring.keys[first - ring.keys.data()]);
  }
  return ring;
}

Value write_auth(const Keyring& keys, Secrets secrets) {
  Value table;
  table.set("type", name_of(keys.type));
  if (keys.count == 0) return table;
  table.set("key_id", keys.sending().id);
  Value::List list;
  for (const Key& key : keys.all()) {
    Value& item = list.emplace_back();
    item.set("id", key.id);
    if (secrets == Secrets::Omit) continue;
    item.set("key_hex", fmt::format("{:02x}", fmt::join(Bytes{key.secret}.first(key.size), "")));
  }
  table.set("keys", Value{std::move(list)});
  return table;
}

}  // namespace bfdx
