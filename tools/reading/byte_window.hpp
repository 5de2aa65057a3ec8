// A window that moves through a file's bytes. Decompression and decoding are windows on other windows.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <memory>
#include <optional>
#include <stdexcept>
#include <string_view>
#include <utility>

namespace ssjoin::cli {

/// A view that keeps its bytes alive.
struct shared_bytes {
  std::string_view view{};
  std::shared_ptr<const void> owner{};
  /// Where they start in their file, if they lie there just so.
  std::optional<std::uint64_t> place{};
};

/// What is wrong with a stream's bytes. Its reader knows the line, and adds that.
struct stream_fault : std::runtime_error {
  using std::runtime_error::runtime_error;
};

class byte_window {
 public:
  /// Writes some bytes, to a target that holds at least 64, and returns how many. 0 is the end.
  using source = std::function<std::size_t(char* target, std::size_t size)>;

  /// The pages of a `mapped` file are given back once the window has passed them, so they count as memory only briefly.
  explicit byte_window(shared_bytes whole = {}, bool mapped = false) noexcept
      : ahead_(std::move(whole)), mapping_(mapped ? ahead_.view.data() : nullptr), whole_(true) {}
  explicit byte_window(source more) noexcept : more_(std::move(more)) {}

  /// The next `size` bytes, or all that are left. Valid until the next call.
  std::string_view peek(std::size_t size);
  /// These two move past bytes that have been peeked at.
  shared_bytes take(std::size_t size);
  void skip(std::size_t size);

  /// Only the bytes from `first` up to `last` of what is ahead.
  byte_window cut(std::size_t first, std::size_t last) && {
    ahead_.view = peek(last).substr(std::min(first, peek(last).size()));
    more_ = nullptr;
    return std::move(*this);
  }

  /// What has been read and not yet passed.
  [[nodiscard]] std::string_view at_hand() const noexcept { return ahead_.view; }
  /// Whether that is all from the start, so that looking ahead costs no memory.
  [[nodiscard]] bool whole() const noexcept { return whole_; }

  /// Told how many bytes the window passes.
  std::function<void(std::size_t)> on_passing;

 private:
  void reserve(std::size_t wanted);
  /// Moves `pages_` on, to end with the huge page in which the next `size` bytes end.
  void hold_pages(std::size_t size);

  shared_bytes ahead_;
  /// Mapped pages that are given back when their last owner lets go.
  shared_bytes pages_;
  /// The start of the file, if it is mapped.
  const char* mapping_ = nullptr;
  bool whole_ = false;
  source more_;
  char* block_ = nullptr;
  std::size_t capacity_ = 0;
  bool block_is_shared_ = false;
};

}  // namespace ssjoin::cli
