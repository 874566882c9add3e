#include "dataplane/protocol/digest.h"

#include <openssl/md5.h>
#include <openssl/sha.h>

namespace bfdx {
namespace {

constexpr std::size_t kBlockSize = 64;
constexpr std::size_t kDigestInPacket = 32;

Digest sha1(Bytes blocks) {
  SHA_CTX state;
  SHA1_Init(&state);
  for (std::size_t at = 0; at < blocks.size(); at += kBlockSize) SHA1_Transform(&state, &blocks[at]);
  Digest digest;
  std::size_t at = 0;
  for (const std::uint32_t word : {state.h0, state.h1, state.h2, state.h3, state.h4}) {
    store_be(digest, at, word);
    at += 4;
  }
  return digest;
}

Digest md5(Bytes blocks) {
  MD5_CTX state;
  MD5_Init(&state);
  for (std::size_t at = 0; at < blocks.size(); at += kBlockSize) MD5_Transform(&state, &blocks[at]);
  Digest digest{};
  std::size_t at = 0;
  for (const std::uint32_t word : {state.A, state.B, state.C, state.D}) {
    store_raw(digest, at, word);
    at += 4;
  }
  return digest;
}

}  // namespace

Digest packet_digest(AuthType type, Bytes packet, const Key& key) {
  // Both hashes pad alike: a one bit, zeros, and the length in bits. A usual packet makes one block.
  std::array<std::uint8_t, 5 * kBlockSize> buffer;
  const MutableBytes blocks =
      std::span{buffer}.first((packet.size() + 8) / kBlockSize * kBlockSize + kBlockSize);
  std::memset(blocks.last(kBlockSize).data(), 0, kBlockSize);
  if (blocks.size() > kBlockSize) std::memset(blocks.data(), 0, blocks.size());
  std::memcpy(blocks.data(), packet.data(), packet.size());
  blocks[packet.size()] = 0x80;
  const std::uint64_t bits = packet.size() * 8;
  if (is_sha1(type)) {
    std::memcpy(&blocks[kDigestInPacket], key.secret.data(), SHA_DIGEST_LENGTH);
    store_be(blocks, blocks.size() - 8, bits);
    return sha1(blocks);
  }
  std::memcpy(&blocks[kDigestInPacket], key.secret.data(), MD5_DIGEST_LENGTH);
  store_raw(blocks, blocks.size() - 8, bits);
  return md5(blocks);
}

Digest packet_hmac(Bytes packet, const Key& key) {
  // OpenSSL's own HMAC allocates.
  const auto hash = [&](std::uint8_t filler, std::initializer_list<Bytes> parts) {
    std::array<std::uint8_t, kBlockSize> pad;
    pad.fill(filler);
    for (std::size_t i = 0; i < key.secret.size(); ++i) pad[i] ^= key.secret[i];
    SHA_CTX state;
    SHA1_Init(&state);
    SHA1_Update(&state, pad.data(), pad.size());
    for (const Bytes part : parts) SHA1_Update(&state, part.data(), part.size());
    Digest digest;
    SHA1_Final(digest.data(), &state);
    return digest;
  };
  const Digest zeros{};
  const Digest inner =
      hash(0x36, {packet.first(kDigestInPacket), zeros, packet.subspan(kDigestInPacket + zeros.size())});
  return hash(0x5c, {inner});
}

}  // namespace bfdx
