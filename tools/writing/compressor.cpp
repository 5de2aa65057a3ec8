#include "writing/compressor.hpp"

#define ZLIB_CONST
#include <bzlib.h>
#include <lzma.h>
#include <zlib.h>
#include <zstd.h>

#include <array>
#include <new>
#include <stdexcept>
#include <string>

namespace ssjoin::cli {
namespace {

using block = std::array<char, std::size_t{1} << 16>;

class gzip_compressor final : public compressor {
 public:
  gzip_compressor() {
    if (deflateInit2(&stream_, Z_BEST_SPEED, Z_DEFLATED, MAX_WBITS + 16, 8, Z_DEFAULT_STRATEGY) != Z_OK)
      throw std::bad_alloc();
  }
  ~gzip_compressor() override { deflateEnd(&stream_); }

  void compress(std::string_view bytes, bool last, const writer& write) override {
    stream_.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream_.avail_in = static_cast<uInt>(bytes.size());
    do {
      stream_.next_out = reinterpret_cast<Bytef*>(compressed_.data());
      stream_.avail_out = static_cast<uInt>(compressed_.size());
      deflate(&stream_, last ? Z_FINISH : Z_NO_FLUSH);
      write({compressed_.data(), compressed_.size() - stream_.avail_out});
    } while (stream_.avail_out == 0);
    if (last) deflateReset(&stream_);
  }

 private:
  z_stream stream_{};
  block compressed_{};
};

class zstd_compressor final : public compressor {
 public:
  zstd_compressor() {
    if (!context_) throw std::bad_alloc();
    ZSTD_CCtx_setParameter(context_.get(), ZSTD_c_checksumFlag, 1);
  }

  void compress(std::string_view bytes, bool last, const writer& write) override {
    ZSTD_inBuffer in{bytes.data(), bytes.size(), 0};
    for (bool more = true; more;) {
      ZSTD_outBuffer out{compressed_.data(), compressed_.size(), 0};
      const std::size_t left = ZSTD_compressStream2(context_.get(), &out, &in, last ? ZSTD_e_end : ZSTD_e_continue);
      if (ZSTD_isError(left) != 0) throw std::runtime_error(std::string("zstd failed: ") + ZSTD_getErrorName(left));
      write({compressed_.data(), out.pos});
      more = last ? left != 0 : in.pos != in.size;
    }
  }

 private:
  std::unique_ptr<ZSTD_CCtx, std::size_t (*)(ZSTD_CCtx*)> context_{ZSTD_createCCtx(), ZSTD_freeCCtx};
  block compressed_{};
};

class xz_compressor final : public compressor {
 public:
  /// This level takes 9 MiB, where the usual one takes 94.
  xz_compressor() {
    if (lzma_easy_encoder(&stream_, 1, LZMA_CHECK_CRC64) != LZMA_OK) throw std::bad_alloc();
  }
  ~xz_compressor() override { lzma_end(&stream_); }

  void compress(std::string_view bytes, bool last, const writer& write) override {
    stream_.next_in = reinterpret_cast<const std::uint8_t*>(bytes.data());
    stream_.avail_in = bytes.size();
    for (lzma_ret status = LZMA_OK; last ? status != LZMA_STREAM_END : stream_.avail_in != 0;) {
      stream_.next_out = reinterpret_cast<std::uint8_t*>(compressed_.data());
      stream_.avail_out = compressed_.size();
      status = lzma_code(&stream_, last ? LZMA_FINISH : LZMA_RUN);
      if (status != LZMA_OK && status != LZMA_STREAM_END) throw std::runtime_error("xz failed");
      write({compressed_.data(), compressed_.size() - stream_.avail_out});
    }
  }

 private:
  lzma_stream stream_{};
  block compressed_{};
};

class bzip2_compressor final : public compressor {
 public:
  bzip2_compressor() {
    if (BZ2_bzCompressInit(&stream_, 9, 0, 0) != BZ_OK) throw std::bad_alloc();
  }
  ~bzip2_compressor() override { BZ2_bzCompressEnd(&stream_); }

  void compress(std::string_view bytes, bool last, const writer& write) override {
    stream_.next_in = const_cast<char*>(bytes.data());
    stream_.avail_in = static_cast<unsigned>(bytes.size());
    for (int status = BZ_OK; last ? status != BZ_STREAM_END : stream_.avail_in != 0;) {
      stream_.next_out = compressed_.data();
      stream_.avail_out = static_cast<unsigned>(compressed_.size());
      status = BZ2_bzCompress(&stream_, last ? BZ_FINISH : BZ_RUN);
      if (status < 0) throw std::runtime_error("bzip2 failed");
      write({compressed_.data(), compressed_.size() - stream_.avail_out});
    }
  }

 private:
  bz_stream stream_{};
  block compressed_{};
};

}  // namespace

std::unique_ptr<compressor> compressor::make(compression kind) {
  if (kind == compression::gzip) return std::make_unique<gzip_compressor>();
  if (kind == compression::zstd) return std::make_unique<zstd_compressor>();
  if (kind == compression::xz) return std::make_unique<xz_compressor>();
  if (kind == compression::bzip2) return std::make_unique<bzip2_compressor>();
  return nullptr;
}

}  // namespace ssjoin::cli
