#pragma once

#include <functional>
#include <memory>
#include <string_view>

#include "flags/file_names.hpp"

namespace ssjoin::cli {

class compressor {
 public:
  using writer = std::function<void(std::string_view)>;

  /// Null for no compression.
  static std::unique_ptr<compressor> make(compression kind);

  compressor() = default;
  compressor(const compressor&) = delete;
  compressor& operator=(const compressor&) = delete;
  virtual ~compressor() = default;

  /// Takes up to a gigabyte. With `last`, it ends the stream. Only gzip can then start another.
  virtual void compress(std::string_view bytes, bool last, const writer& write) = 0;
};

}  // namespace ssjoin::cli
