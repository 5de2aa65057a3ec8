#include "reading/reading_notes.hpp"

#include <algorithm>
#include <array>
#include <filesystem>
#include <optional>
#include <utility>
#include <vector>

#include "process/messages.hpp"

namespace ssjoin::cli {

input_warnings warnings_for(const settings& chosen) {
  std::vector<input_names> inputs;
  inputs.reserve(chosen.inputs.size());
  for (const input_settings& each : chosen.inputs) {
    const bool guessed = chosen.tokens.kind == text::token_kind::automatic && each.format == input_format::automatic;
    inputs.push_back(
        {display_name(each.paths.front()), listed(each.columns), guessed ? each.flag("input-format") : ""});
  }
  const auto as_flags = [](std::span<const std::string_view> markers) {
    std::string flags;
    for (const std::string_view each : markers) {
      const char* const quote = each.find_first_of("#<(\\?") != std::string_view::npos ? "'" : "";
      flags.append(flags.empty() ? "" : " ").append("--missing ").append(quote).append(each).append(quote);
    }
    return flags;
  };
  return input_warnings(std::move(inputs), {"--same", as_flags, "--tokens", "--match-short"},
                        {.similarity = chosen.similarity, .tokens = chosen.tokens, .match_short = chosen.match_short});
}

bool looks_like_document(const input& owner, const input_file& file, std::string_view start) {
  if (!owner.many || owner.settings.format != input_format::automatic || owner.settings.delimiter) return false;
  const std::string extension = std::filesystem::path(file.path).extension();
  const bool has_letter = extension.find_first_not_of(".0123456789") != std::string::npos;
  if (has_letter && compression_by_name(extension) == compression::none &&
      !has_extension(extension, {".txt", ".dat", ".data", ".sets"}))
    return true;
  // Prose has paragraphs.
  start = start.substr(0, std::size_t{1} << 12);
  return std::ranges::any_of(std::array{".\n\n", ".\r\n\r\n"},
                             [&](const char* end) { return start.find(end) != std::string_view::npos; });
}

void note_repeated_id(const input& own, std::uint64_t capacity) {
  if (own.ids.empty() || own.settings.format == input_format::pairs) return;
  const std::optional<id_warning> found =
      warn_of_ids(own.record_count, [&](std::uint64_t record) { return own.ids[record]; }, capacity);
  if (!found) return;
  for (const read_file& file : own.files) {
    for (const piece_summary& piece : file.pieces) {
      const std::uint64_t row = found->record - piece.first_record;
      if (row >= piece.ids.count) continue;
      return note(place(display_name(file.file.path), piece.lines.read()[row].first, file.parser->unit()),
                  found->message);
    }
  }
}

void note_binary_files(const input& own, const std::string& suffix) {
  if (own.settings.format != input_format::files) return;
  std::vector<std::string> paths;
  for (const read_file& file : own.files) {
    if (file.pieces.front().records == 0) paths.push_back(display_name(file.file.path));
  }
  if (paths.empty()) return;
  note(some_of(paths), std::to_string(paths.size()) + (paths.size() == 1 ? " binary file is" : " binary files are") +
                           " left out" + suffix);
}

}  // namespace ssjoin::cli
