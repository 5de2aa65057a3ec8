#include "reading/decompress.hpp"

#define ZLIB_CONST
#include <zlib.h>
#include <zstd.h>
#include <zstd_errors.h>

#include <algorithm>
#include <concepts>
#include <memory>
#include <new>
#include <ssjoin/memory_limit.hpp>
#include <string>
#include <utility>

namespace ssjoin::cli {
namespace {

constexpr std::size_t step = std::size_t{1} << 18;

/// What one call of a library did. A fault waits for the next call, so that the text before it gives its line.
struct progress {
  std::size_t read = 0;
  std::size_t written = 0;
  std::string fault{};
};

std::string damaged(const char* cause) { return std::string("is damaged: ") + cause; }

/// Windows get a quarter of a given limit, as they fill while the join is not yet using its own share.
std::uint64_t share_of_one_window(window_limit limit) {
  if (limit.memory != 0) return limit.memory / 4 / limit.files;
  static const std::uint64_t free_at_first = memory_limit(0).bytes();
  return free_at_first / limit.files;
}

class gzip_codec {
 public:
  static constexpr const char* name = "gzip";

  /// Its window is 32 KiB, which any limit has room for.
  explicit gzip_codec(window_limit /*limit*/) {
    if (inflateInit2(&stream_, MAX_WBITS + 16) != Z_OK) throw std::bad_alloc();
  }
  gzip_codec(const gzip_codec&) = delete;
  gzip_codec& operator=(const gzip_codec&) = delete;
  ~gzip_codec() { inflateEnd(&stream_); }

  progress run(std::string_view compressed, char* target, std::size_t size) {
    if (complete) {
      // Another member may follow, as after `cat a.gz b.gz`, or zeros that fill a block.
      if (compressed.front() == '\0') return {std::min(compressed.find_first_not_of('\0'), compressed.size())};
      inflateReset(&stream_);
    }
    const auto offered = static_cast<uInt>(std::min<std::size_t>(size, 1U << 30));
    stream_.next_in = reinterpret_cast<const Bytef*>(compressed.data());
    stream_.avail_in = static_cast<uInt>(compressed.size());
    stream_.next_out = reinterpret_cast<Bytef*>(target);
    stream_.avail_out = offered;
    const int status = inflate(&stream_, Z_NO_FLUSH);
    if (status == Z_MEM_ERROR) throw std::bad_alloc();
    complete = status == Z_STREAM_END;
    const bool sound = complete || status == Z_OK || status == Z_BUF_ERROR;
    return {compressed.size() - stream_.avail_in, offered - stream_.avail_out,
            sound ? "" : damaged(stream_.msg != nullptr ? stream_.msg : "no cause given")};
  }

  bool complete = false;

 private:
  z_stream stream_{};
};

class zstd_codec {
 public:
  static constexpr const char* name = "zstd";

  explicit zstd_codec(window_limit limit) : limit_(limit), most_bytes_(share_of_one_window(limit)) {
    if (!context_) throw std::bad_alloc();
    // Large corpora are often compressed with --long=31, which the library refuses by default.
    ZSTD_DCtx_setParameter(context_.get(), ZSTD_d_windowLogMax, ZSTD_dParam_getBounds(ZSTD_d_windowLogMax).upperBound);
  }

  progress run(std::string_view compressed, char* target, std::size_t size) {
    ZSTD_inBuffer in{compressed.data(), compressed.size(), 0};
    ZSTD_outBuffer out{target, std::min(size, 4 * step), 0};
    const std::size_t status = ZSTD_decompressStream(context_.get(), &out, &in);
    complete = status == 0;
    if (ZSTD_getErrorCode(status) == ZSTD_error_memory_allocation) {
      return {.fault =
                  "was compressed with a window for which there is not enough free memory. Allow more, or "
                  "compress it without --long"};
    }
    if (ZSTD_isError(status) != 0) return {in.pos, out.pos, damaged(ZSTD_getErrorName(status))};
    // A window takes memory only as it fills, so a short frame may declare any size.
    const bool fits = (in_frame_ += out.pos) <= most_bytes_ || window_bytes() <= most_bytes_;
    if (complete) in_frame_ = 0;
    return {in.pos, out.pos, fits ? "" : refusal()};
  }

  bool complete = false;

 private:
  /// Without the library's other buffers, which take less than a mebibyte.
  [[nodiscard]] std::uint64_t window_bytes() const noexcept {
    return ZSTD_sizeof_DCtx(context_.get()) / memory_limit::mebibyte * memory_limit::mebibyte;
  }

  [[nodiscard]] std::string refusal() const {
    const std::uint64_t window = window_bytes() / memory_limit::mebibyte;
    std::string cause = "was compressed with a window of " + std::to_string(window) + " MiB, which is more than ";
    cause += limit_.memory != 0 ? "--memory allows" : "the free memory allows";
    if (limit_.files > 1) cause += " for each of " + std::to_string(limit_.files) + " files that are read at once";
    cause +=
        limit_.memory != 0 ? ". Raise --memory to " + std::to_string(4 * window * limit_.files) + "M" : ". Free more";
    return cause + (limit_.files > 1 ? ", lower --threads" : "") + ", or compress it without --long";
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  window_limit limit_;
  std::uint64_t most_bytes_;
  std::uint64_t in_frame_ = 0;
};

template <std::constructible_from<window_limit> Codec>
byte_window decompressed_by(byte_window compressed, window_limit limit) {
  struct state {
    state(byte_window bytes, window_limit most) : compressed(std::move(bytes)), codec(most) {}

    byte_window compressed;
    Codec codec;
    std::string fault;
  };
  const auto own = std::make_shared<state>(std::move(compressed), limit);
  return byte_window([own](char* target, std::size_t size) -> std::size_t {
    const std::string data = std::string("the ").append(Codec::name).append(" data");
    while (own->fault.empty()) {
      const std::string_view next = own->compressed.peek(step);
      if (next.empty() && own->codec.complete) return 0;
      const progress made = own->codec.run(next, target, size);
      own->compressed.skip(made.read);
      own->fault = made.fault;
      if (made.written != 0) return made.written;
      if (next.empty() && !own->codec.complete && own->fault.empty())
        throw stream_fault(data + " ends early, so the file is cut off");
    }
    throw stream_fault(data + " " + own->fault);
  });
}

}  // namespace

compression compression_of(std::string_view start) noexcept {
  if (start.starts_with("\x1F\x8B")) return compression::gzip;
  // pzstd starts with a frame to skip, whose first byte is from 0x50 to 0x5F.
  const bool skipped = start.size() >= 4 && (start[0] & 0xF0) == 0x50 && start.substr(1, 3) == "\x2A\x4D\x18";
  return skipped || start.starts_with("\x28\xB5\x2F\xFD") ? compression::zstd : compression::none;
}

byte_window decompressed(byte_window compressed, window_limit limit) {
  switch (compression_of(compressed.peek(4))) {
    case compression::gzip: return decompressed_by<gzip_codec>(std::move(compressed), limit);
    case compression::zstd: return decompressed_by<zstd_codec>(std::move(compressed), limit);
    default: return compressed;
  }
}

}  // namespace ssjoin::cli
