#include <stdexcept>
#include <utility>

#include "process/messages.hpp"
#include "reading/record_reader.hpp"

namespace ssjoin::cli {
namespace {

class whole_file final : public record_reader {
 public:
  whole_file(const input_file& file, byte_window bytes, const input_settings& input, std::vector<std::string>& notes)
      : name_(display_name(file.path)), bytes_(std::move(bytes)), input_(input), notes_(notes) {}

  bool read(std::size_t /*bytes*/, records& piece) override try {
    constexpr std::size_t telling_bytes = std::size_t{1} << 16;
    // Most binary files show that at once, and may then be of any size.
    const std::string_view start = bytes_.peek(telling_bytes);
    if (start.size() == telling_bytes && start.find(std::string_view("\0\0\0\0", 4)) != std::string_view::npos)
      return false;
    const std::string_view all = bytes_.peek(input_.most_record_bytes + 1);
    if (all.size() <= input_.most_record_bytes) {
      add_if_text(all, piece);
    } else if (all.find('\0') == std::string_view::npos || all.starts_with("\xFF\xFE") || all.starts_with("\xFE\xFF")) {
      reject_long_record(name_, 1, input_.most_record_bytes);
    }
    bytes_.skip(all.size());
    return false;
  } catch (const stream_fault& fault) {
    reject(name_, fault.what());
  }

 private:
  void add_if_text(std::string_view bytes, records& piece) try {
    std::vector<std::string> notes;
    text_window window(name_, byte_window({bytes}), input_, notes);
    const document text = window.take(window.peek(SIZE_MAX).size(), false);
    check_text(text, 1);
    piece.add(text.text.view, 1, 1);
    piece.ids.push_back(piece.keep(path_as_text(name_)));
    notes_.insert(notes_.end(), notes.begin(), notes.end());
  } catch (const std::invalid_argument& refusal) {
    // A fault of the flags is none of this file's.
    if (!std::string_view(refusal.what()).starts_with(name_ + ", line ")) throw;
  }

  std::string name_;
  byte_window bytes_;
  const input_settings& input_;
  std::vector<std::string>& notes_;
};

}  // namespace

std::unique_ptr<record_reader> whole_file_reader(const input_file& file, byte_window bytes, const input_settings& input,
                                                 std::vector<std::string>& notes) {
  return std::make_unique<whole_file>(file, std::move(bytes), input, notes);
}

}  // namespace ssjoin::cli
