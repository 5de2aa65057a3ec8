#include "writing/compressor.hpp"

#define ZLIB_CONST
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

}  // namespace

std::unique_ptr<compressor> compressor::make(compression kind) {
  if (kind == compression::gzip) return std::make_unique<gzip_compressor>();
  if (kind == compression::zstd) return std::make_unique<zstd_compressor>();
  return nullptr;
}

}  // namespace ssjoin::cli
