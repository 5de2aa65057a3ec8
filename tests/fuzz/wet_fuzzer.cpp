// The reader of WET. Its records must make up the file, and be the same however few bytes arrive at a time.
#include <algorithm>
#include <optional>
#include <stdexcept>
#include <string>
#include <vector>

#include "fuzzing.hpp"
#include "reading/wet.hpp"

namespace {

using fuzzing::require;
namespace cli = ssjoin::cli;

cli::byte_window in_steps(std::string_view bytes, std::size_t step) {
  return cli::byte_window([bytes, step](char* target, std::size_t size) mutable {
    const std::size_t copied = bytes.copy(target, std::min(size, step));
    bytes.remove_prefix(copied);
    return copied;
  });
}

/// The text and the address of each page, or nothing if the file is refused.
std::optional<std::vector<std::string>> read(cli::byte_window bytes, std::size_t piece_bytes) try {
  const cli::input_settings input{.id = "url", .most_record_bytes = std::size_t{1} << 20};
  const std::unique_ptr<cli::record_reader> reader = cli::wet_reader("file", std::move(bytes), input);
  std::vector<std::string> cells;
  for (bool more = true; more;) {
    cli::records piece;
    more = reader->read(piece_bytes, piece);
    require(piece.ids.size() == piece.texts.size(), "each page has an address");
    for (std::size_t page = 0; page < piece.texts.size(); ++page) {
      require(cli::is_utf8(piece.texts[page]) && cli::is_utf8(piece.ids[page]), "a page is UTF-8");
      cells.emplace_back(piece.texts[page]);
      cells.emplace_back(piece.ids[page]);
    }
  }
  return cells;
} catch (const std::invalid_argument& error) {
  require(std::string_view(error.what()).starts_with("file, WARC record "), "a refusal names the file and the record");
  return std::nullopt;
}

}  // namespace

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string_view bytes = fuzzing::as_text(data, size);
  const std::optional<std::vector<std::string>> cells = read(cli::byte_window({bytes}), SIZE_MAX);
  require(cells == read(in_steps(bytes, 1 + size % 7), 1), "a file has the same pages however it is cut");
  if (!cells) return 0;
  cli::warc_scanner scanner("file", cli::byte_window({bytes}), size);
  std::string copy;
  std::size_t pages = 0;
  for (cli::warc_record record; scanner.next(record); copy += record.bytes) {
    if (record.is_page()) require(cells->at(2 * pages++) == record.content, "a page's text is its record's content");
  }
  require(copy == bytes && 2 * pages == cells->size(), "the records make up the file");
  return 0;
}
