#include "reading/decompress.hpp"

#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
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

std::string window_refusal(std::uint64_t bytes, window_limit limit, const char* how) {
  const std::uint64_t window = bytes / memory_limit::mebibyte;
  std::string cause = "was compressed with a window of " + std::to_string(window) + " MiB, which is more than ";
  cause += limit.memory != 0 ? "--memory allows" : "the free memory allows";
  if (limit.files > 1) cause += " for each of " + std::to_string(limit.files) + " files that are read at once";
  cause += limit.memory != 0 ? ". Raise --memory to " + std::to_string(4 * window * limit.files) + "M" : ". Free more";
  return cause + (limit.files > 1 ? ", lower --threads" : "") + ", or compress it " + how;
}

/// Between two streams, as after `cat a.gz b.gz`, or after the last, zeros may fill a block.
std::size_t padding_of(std::string_view compressed) noexcept {
  return std::min(compressed.find_first_not_of('\0'), compressed.size());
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
      if (compressed.front() == '\0') return {padding_of(compressed)};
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
    return {in.pos, out.pos, fits ? "" : window_refusal(window_bytes(), limit_, "without --long")};
  }

  bool complete = false;

 private:
  /// Without the library's other buffers, which take less than a mebibyte.
  [[nodiscard]] std::uint64_t window_bytes() const noexcept {
    return ZSTD_sizeof_DCtx(context_.get()) / memory_limit::mebibyte * memory_limit::mebibyte;
  }

  std::unique_ptr<ZSTD_DCtx, std::size_t (*)(ZSTD_DCtx*)> context_{ZSTD_createDCtx(), ZSTD_freeDCtx};
  window_limit limit_;
  std::uint64_t most_bytes_;
  std::uint64_t in_frame_ = 0;
};

class xz_codec {
 public:
  static constexpr const char* name = "xz";

  explicit xz_codec(window_limit limit) : limit_(limit), most_bytes_(share_of_one_window(limit)) { start(); }
  xz_codec(const xz_codec&) = delete;
  xz_codec& operator=(const xz_codec&) = delete;
  ~xz_codec() { lzma_end(&stream_); }

  progress run(std::string_view compressed, char* target, std::size_t size) {
    if (complete && compressed.front() == '\0') return {padding_of(compressed)};
    if (complete) start();
    size = std::min(size, 4 * step);
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(compressed.data());
    stream_.avail_in = compressed.size();
    stream_.next_out = reinterpret_cast<std::uint8_t*>(target);
    stream_.avail_out = size;
    const lzma_ret status = lzma_code(&stream_, LZMA_RUN);
    complete = status == LZMA_STREAM_END;
    progress made{compressed.size() - stream_.avail_in, size - stream_.avail_out};
    // As with zstd, a window takes memory only as it fills.
    const std::uint64_t window = lzma_memusage(&stream_) / memory_limit::mebibyte * memory_limit::mebibyte;
    if (status == LZMA_MEM_ERROR || std::min(window, stream_.total_out) > most_bytes_) {
      made.fault = window_refusal(window, limit_, "at a lower level");
    } else if (!complete && status != LZMA_OK && status != LZMA_BUF_ERROR) {
      made.fault = damaged(status == LZMA_FORMAT_ERROR    ? "other bytes follow a stream"
                           : status == LZMA_OPTIONS_ERROR ? "a header has unknown options"
                                                          : "it fails an integrity check");
    }
    return made;
  }

  bool complete = false;

 private:
  void start() {
    if (lzma_stream_decoder(&stream_, UINT64_MAX, 0) != LZMA_OK) throw std::bad_alloc();
  }

  lzma_stream stream_{};
  window_limit limit_;
  std::uint64_t most_bytes_;
};

class bzip2_codec {
 public:
  static constexpr const char* name = "bzip2";

  /// It takes at most 4 MB, which any limit has room for on each thread.
  explicit bzip2_codec(window_limit /*limit*/) { start(); }
  bzip2_codec(const bzip2_codec&) = delete;
  bzip2_codec& operator=(const bzip2_codec&) = delete;
  ~bzip2_codec() { BZ2_bzDecompressEnd(&stream_); }

  progress run(std::string_view compressed, char* target, std::size_t size) {
    if (complete && compressed.front() == '\0') return {padding_of(compressed)};
    if (complete) {
      BZ2_bzDecompressEnd(&stream_);
      start();
    }
    const auto offered = static_cast<unsigned>(std::min<std::size_t>(size, 1U << 30));
    stream_.next_in = const_cast<char*>(compressed.data());
    stream_.avail_in = static_cast<unsigned>(compressed.size());
    stream_.next_out = target;
    stream_.avail_out = offered;
    const int status = BZ2_bzDecompress(&stream_);
    if (status == BZ_MEM_ERROR) throw std::bad_alloc();
    complete = status == BZ_STREAM_END;
    if (complete || status == BZ_OK) return {compressed.size() - stream_.avail_in, offered - stream_.avail_out};
    // A block is checked only once all its text is out, so that text is not to be believed.
    return {.fault =
                damaged(status == BZ_DATA_ERROR_MAGIC ? "other bytes follow a stream" : "it fails an integrity check")};
  }

  bool complete = false;

 private:
  void start() {
    if (BZ2_bzDecompressInit(&stream_, 0, 0) != BZ_OK) throw std::bad_alloc();
  }

  bz_stream stream_{};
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

compression compression_of(byte_window& bytes) {
  const std::string_view start = bytes.peek(10);
  if (start.starts_with("\x1F\x8B")) return compression::gzip;
  if (start.starts_with("\xFD\x37zXZ")) return compression::xz;
  // Its first four bytes could start a text. Then comes a block, or the end of an empty stream.
  if (start.starts_with("BZh") && start.size() > 4 &&
      (std::string_view("1AY&SY").starts_with(start.substr(4)) || start.substr(4) == "\x17rE8P\x90"))
    return compression::bzip2;
  // pzstd starts with a frame to skip, whose first byte is from 0x50 to 0x5F.
  const bool skipped = start.size() >= 4 && (start[0] & 0xF0) == 0x50 && start.substr(1, 3) == "\x2A\x4D\x18";
  return skipped || start.starts_with("\x28\xB5\x2F\xFD") ? compression::zstd : compression::none;
}

byte_window decompressed(byte_window compressed, window_limit limit) {
  switch (compression_of(compressed)) {
    case compression::gzip: return decompressed_by<gzip_codec>(std::move(compressed), limit);
    case compression::zstd: return decompressed_by<zstd_codec>(std::move(compressed), limit);
    case compression::xz: return decompressed_by<xz_codec>(std::move(compressed), limit);
    case compression::bzip2: return decompressed_by<bzip2_codec>(std::move(compressed), limit);
    default: return compressed;
  }
}

}  // namespace ssjoin::cli
