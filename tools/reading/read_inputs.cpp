#include "reading/read_inputs.hpp"

#include <algorithm>
#include <deque>
#include <filesystem>
#include <mutex>
#include <optional>
#include <set>
#include <ssjoin/memory_limit.hpp>
#include <utility>

#include "process/messages.hpp"
#include "reading/as_column.hpp"
#include "reading/file_notes.hpp"
#include "reading/file_opener.hpp"
#include "reading/fingerprints.hpp"
#include "reading/list_files.hpp"
#include "reading/load_arrow.hpp"
#include "reading/piece_scheduler.hpp"
#include "reading/read_again.hpp"
#include "reading/reading_notes.hpp"

namespace ssjoin::cli {
namespace {

/// For each record of a piece, where it comes in the order of `--keep`.
label_run sort_keys_of(const records& piece, std::span<const std::string_view> texts, keep_rule rule, spool& storage) {
  const bool by_length = rule == keep_rule::longest || rule == keep_rule::shortest;
  std::string keys;
  std::vector<std::uint64_t> ends;
  for (const std::string_view cell : by_length ? texts : piece.sort_cells) {
    // The length of a fingerprint is the number of its ones.
    const auto ones = [&] {
      return std::string(cell.empty() ? 0 : static_cast<std::size_t>(std::ranges::count(cell, ' ')) + 1, '1');
    };
    ends.push_back(keys.append(by_length && piece.as_lines ? sort_key(rule, ones()) : sort_key(rule, cell)).size());
  }
  return {keys, ends, storage};
}

class input_reader {
 public:
  input_reader(std::span<input> inputs, const reading& how)
      : inputs_(inputs), how_(how), warnings_(warnings_for(how.chosen)) {
    for (std::size_t side = 0; side < inputs.size(); ++side) {
      for (read_file& each : inputs[side].files) {
        files_.emplace_back(side, each, inputs[side]);
        total_bytes_ += each.file.size.value_or(0);
        sizes_known_ = sizes_known_ && each.file.size;
      }
    }
  }

  void read() {
    thread_team team(how_.threads);
    const std::size_t most_open = find_parts(team);
    piece_scheduler scheduler(parts_.size(), most_open);
    try {
      scheduler.run(
          team, [this](piece_id id) { return cut(id); },
          [this](piece_id id, cut_piece piece) { parse(id, std::move(piece)); });
    } catch (...) {
      if (how_.progress) how_.progress(1, 1);
      if (scheduler.failed_file() < parts_.size()) print_notes(*parts_[scheduler.failed_file()].file->read);
      throw;
    }
    if (how_.progress) how_.progress(1, 1);
    if (how_.chosen.memory != 0) release_arrow_pages();
    if (how_.agree) how_.agree();
    file_notes notes;
    for (const open_file& each : files_) {
      if (written_back(each.side) || each.opener.is_columnar()) each.read->file.check_unchanged();
      each.read->parser->finish(each.read->notes);
      if (documents_.contains(each.read)) {
        each.read->notes.push_back(display_name(each.read->file.path) +
                                   ": each line is taken for a record. If each file is one document, add " +
                                   inputs_[each.side].settings.flag("input-format") + " files, and otherwise lines");
      }
      notes.add(display_name(each.read->file.path), each.read->notes);
      std::ranges::sort(each.read->pieces, {}, &piece_summary::number);
    }
    notes.print();
    check_fingerprints();
    for (const std::string& each : warnings_.messages()) note(each + how_.whose_records);
    for (std::size_t side = 0; side < inputs_.size(); ++side) {
      groups_by_id(side) ? group_pairs(side) : number_records(side);
      note_binary_files(inputs_[side], how_.whose_records);
      note_repeated_id(inputs_[side], how_.chosen.memory != 0 ? how_.chosen.memory / 32 : UINT64_MAX);
    }
  }

 private:
  using piece_id = piece_scheduler::piece_id;

  struct open_file {
    open_file(std::size_t own_side, read_file& file, const input& owner)
        : side(own_side), read(&file), opener(file, owner) {}

    std::size_t side;
    read_file* read;
    file_opener opener;
    /// The place of its first part among those of all files.
    std::size_t first_part = 0;
  };

  /// What the scheduler takes for a file.
  struct file_part {
    open_file* file;
    opened_part source{};
  };

  struct cut_piece {
    /// Of lines of text, only its `source` is set.
    std::unique_ptr<records> rows;
    bool last;
    std::size_t threads;
  };

  /// Returns how many may be open at once.
  std::size_t find_parts(thread_team& team) {
    const row_group_memory row_groups{how_.chosen.memory, team.size()};
    limits_ = {{how_.chosen.memory, std::min(team.size(), files_.size())}, row_groups, piece_bytes()};
    thread_team alone(1);
    piece_scheduler(files_.size(), row_groups.at_once())
        .run(
            files_.size() > 2 ? team : alone,
            [this](piece_id id) {
              files_[id.file].opener.survey(limits_);
              return cut_piece{nullptr, true, 1};
            },
            [](piece_id, const cut_piece&) {});
    bool any_columnar = false;
    for (open_file& each : files_) {
      each.first_part = parts_.size();
      for (std::size_t part = 0; part < each.opener.parts(); ++part) parts_.push_back({&each});
      any_columnar = any_columnar || each.opener.is_columnar();
    }
    return any_columnar ? row_groups.at_once() : team.size();
  }

  static void print_notes(read_file& file) {
    for (const std::string& each : std::exchange(file.notes, {})) note(each);
  }

  /// Leaves the odd places for blank rows.
  static std::uint64_t place_of(std::size_t file, std::size_t piece) noexcept { return file << 32 | 2 * piece; }

  /// Small enough to stay in the cache from parsing to tokenizing. Short records take many times their bytes.
  [[nodiscard]] std::size_t piece_bytes() const noexcept {
    constexpr std::size_t usual = std::size_t{1} << 20;
    const std::size_t share = how_.chosen.memory / (256 * std::max<std::size_t>(how_.threads, 1));
    return how_.chosen.memory == 0 ? usual : std::clamp(share, usual / 8, usual);
  }

  [[nodiscard]] bool written_back(std::size_t side) const noexcept { return side == 0 && how_.chosen.writes_back(); }
  [[nodiscard]] bool groups_by_id(std::size_t side) const noexcept {
    return inputs_[side].settings.format == input_format::pairs;
  }

  void count_bytes(std::size_t size) {
    const std::scoped_lock lock(mutex_);
    how_.progress(read_bytes_ += size, sizes_known_ ? total_bytes_ : 0);
  }

  /// A file of plain sets is best read where it lies, in one piece, by the library's reader on all threads.
  [[nodiscard]] bool taken_whole(const open_file& own, const file_cutter& cutter) const {
    const text::token_kind kind = how_.chosen.tokens.kind;
    const std::size_t size = cutter.text().size_if_whole();
    return own.read->parser->whole_lines && inputs_[own.side].files.size() == 1 && how_.chosen.memory == 0 &&
           (kind == text::token_kind::plain || kind == text::token_kind::automatic) && size != 0 &&
           memory_limit(0).fits(4 * size);
  }

  cut_piece cut(piece_id id) {
    open_file& own = *parts_[id.file].file;
    opened_part& source = parts_[id.file].source;
    if (id.piece == 0) {
      std::function<void(std::size_t)> on_passing;
      if (how_.progress) on_passing = [this](std::size_t size) { count_bytes(size); };
      source = own.opener.open(id.file - own.first_part, limits_, written_back(own.side) ? &how_.storage : nullptr,
                               std::move(on_passing));
    }
    const bool whole = source.lines && id.piece == 0 && taken_whole(own, *source.lines);
    cut_piece piece{std::make_unique<records>(), false, whole ? how_.threads : 1};
    if (source.lines) {
      piece.rows->source = source.lines->next(whole ? SIZE_MAX : piece_bytes(), piece.threads);
      piece.last = source.lines->done();
    } else {
      piece.last = !source.records->read(piece_bytes(), *piece.rows);
    }
    if (how_.progress && own.opener.is_columnar())
      count_bytes(piece.last ? own.read->file.size.value_or(0) / own.opener.parts() : 0);
    if (piece.last && source.lines) {
      own.read->units = source.lines->text().units();
      own.read->line_ends = source.lines->text().line() - 1;
    }
    if (piece.last) source = {};
    return piece;
  }

  void parse(piece_id id, cut_piece piece) {
    const open_file& opened = *parts_[id.file].file;
    const std::size_t side = opened.side;
    read_file& file = *opened.read;
    input& own = inputs_[side];
    const bool starts_file = id.piece == 0 && id.file == opened.first_part;
    auto parsed = std::make_unique<records>(parse_piece(std::move(*piece.rows), *file.parser, piece.threads));
    const bool is_document =
        starts_file && file.parser->whole_lines && looks_like_document(own, file.file, parsed->source.text.view);
    const std::size_t bytes = parsed->source.text.view.size();
    record_rereader again =
        how_.reads_again && !groups_by_id(side) ? rereader_for(file, *parsed, how_.storage) : nullptr;
    if (!parsed->whole_lines) parsed->source.text = {};
    if (parsed->whole_lines && starts_file && &file == &own.files.front()) {
      own.first_lines = parsed->source.text.view.substr(0, std::size_t{1} << 15);
    }
    look_for_warnings(side, *parsed, starts_file && &file == &own.files.front());
    const bool plain = parsed->plain_by_default;

    piece_summary summary;
    if (groups_by_id(side)) {
      summary.whole = std::move(parsed);
    } else {
      summary = summarise(*parsed, side);
      send(side, place_of(id.file, id.piece), std::move(parsed), std::move(again));
    }
    summary.number = (id.file - opened.first_part) << 32 | id.piece;
    const std::scoped_lock lock(mutex_);
    if (is_document) documents_.insert(&file);
    own.plain_by_default = own.plain_by_default || plain;
    file.pieces.push_back(std::move(summary));
    if (groups_by_id(side)) check_pairs_fit(bytes, *file.pieces.back().whole);
  }

  void look_for_warnings(std::size_t side, const records& piece, bool first) {
    text::column column = as_column(piece, inputs_[side].settings);
    // Fingerprints that were read as such need no sample.
    if (piece.as_lines) column.texts = piece.texts;
    warnings_.see(side, column, first && !piece.as_lines, cell_counts{piece.lines.size(), piece.markers});
  }

  void check_pairs_fit(std::size_t bytes, const records& more) {
    pair_bytes_ += 3 * bytes + 192 * more.texts.size();
    if (how_.chosen.memory == 0 || pair_bytes_ <= how_.chosen.memory / 2) return;
    throw std::invalid_argument("--input-format pairs is grouped in memory, and this input is too large for --memory");
  }

  piece_summary summarise(records& parsed, std::size_t side) const {
    const bool show = how_.chosen.output.show || how_.chosen.output.histogram;
    piece_summary summary{.records = parsed.texts.size(), .last_blank_rows = parsed.last_blank_rows};
    const keep_rule rule = how_.chosen.output.keep.value_or(keep_rule::first);
    std::vector<std::string_view> lines;
    if (parsed.whole_lines && (show || written_back(side))) {
      text::for_each_line(parsed.source.text.view, [&](std::string_view line) {
        ++summary.records;
        if (show || has_sort_keys(rule)) lines.push_back(line);
      });
    }
    // An example in a chart is only the start of its text.
    const std::size_t most_bytes = how_.chosen.output.histogram ? 256 : SIZE_MAX;
    if (show) summary.texts = label_run::of(parsed.whole_lines ? lines : parsed.texts, how_.storage, most_bytes);
    if (!parsed.carried.empty()) summary.carried = label_run::of(std::exchange(parsed.carried, {}), how_.storage);
    summary.carried_names = std::move(parsed.carried_names);
    if (!parsed.ids.empty()) summary.ids = label_run::of(parsed.ids, how_.storage);
    if (has_sort_keys(rule))
      summary.sort_keys = sort_keys_of(parsed, parsed.whole_lines ? lines : parsed.texts, rule, how_.storage);
    if (written_back(side) || !parsed.ids.empty()) summary.lines = {parsed.lines, how_.storage};
    parsed.lines = std::vector<line_run>();
    parsed.ids = std::vector<std::string_view>();
    return summary;
  }

  void send(std::size_t side, std::uint64_t place, std::shared_ptr<const records> piece,
            record_rereader again = {}) const {
    text::column column = as_column(*piece, inputs_[side].settings);
    column.read_again = std::move(again);
    how_.feed(side, place, std::move(column), std::move(piece));
  }

  /// Gives each piece its first record, and the blank rows between two pieces theirs.
  void number_records(std::size_t side) {
    input& own = inputs_[side];
    for (const open_file& each : files_) {
      if (each.side != side) continue;
      read_file& file = *each.read;
      file.first_record = own.record_count;
      std::size_t blank_rows = 0;
      const auto number_blanks_before = [&](std::size_t piece) {
        if (blank_rows == 0) return;
        own.record_count += blank_rows;
        const std::vector<std::string_view> blanks(std::exchange(blank_rows, 0));
        send(side, place_of(each.first_part, piece) - 1,
             std::make_shared<records>(records{.texts = blanks, .keys = blanks}));
      };
      for (piece_summary& piece : file.pieces) {
        if (piece.records != 0) number_blanks_before(piece.number);
        piece.first_record = own.record_count;
        own.ids.add(own.record_count, piece.ids);
        own.texts.add(own.record_count, piece.texts);
        own.sort_keys.add(own.record_count, piece.sort_keys);
        own.carried.add(own.record_count, piece.carried, std::exchange(piece.carried_names, {}));
        own.record_count += piece.records;
        blank_rows += piece.last_blank_rows;
      }
      if (file.records_follow) number_blanks_before(file.pieces.size());
    }
  }

  void group_pairs(std::size_t side) {
    input& own = inputs_[side];
    std::vector<records*> pieces;
    for (read_file& file : own.files) {
      for (const piece_summary& piece : file.pieces) pieces.push_back(piece.whole.get());
    }
    auto grouped = std::make_unique<records>(group_by_id(pieces));
    for (read_file& file : own.files) {
      for (piece_summary& piece : file.pieces) {
        const std::unique_ptr<records> rows = std::move(piece.whole);
        if (written_back(side)) piece.lines = {rows->lines, how_.storage};
      }
    }
    const piece_summary all = summarise(*grouped, side);
    own.ids.add(0, all.ids);
    own.texts.add(0, all.texts);
    own.sort_keys.add(0, all.sort_keys);
    own.record_count = all.records;
    own.plain_by_default = true;
    send(side, 0, std::move(grouped));
  }

  void check_fingerprints() {
    std::vector<std::pair<std::string, fingerprint_kind>> kinds;
    for (const open_file& each : files_) {
      const std::optional<fingerprint_kind> kind = each.read->parser->fingerprints();
      const std::string name = display_name(each.read->file.path);
      input& own = inputs_[each.side];
      if (each.read != &own.files.front() && own.has_fingerprints != kind.has_value()) {
        reject(name, "of this and " + display_name(own.files.front().file.path) + ", only one holds fingerprints");
      }
      own.has_fingerprints = kind.has_value();
      if (!kind) continue;
      for (const auto& [other_name, other] : kinds) check_alike(name, *kind, other_name, other);
      if (std::ranges::count(kinds, *kind, [](const auto& known) { return known.second; }) == 0)
        kinds.emplace_back(name, *kind);
    }
  }

  std::span<input> inputs_;
  const reading& how_;
  input_warnings warnings_;
  std::deque<open_file> files_;
  std::vector<file_part> parts_;
  file_opener::limits limits_;
  /// The files that are read as lines, but look like documents.
  std::set<const read_file*> documents_;
  std::uint64_t total_bytes_ = 0;
  bool sizes_known_ = true;
  std::mutex mutex_;
  std::uint64_t read_bytes_ = 0;
  std::uint64_t pair_bytes_ = 0;
};

}  // namespace

input::input(const input_settings& own, spool& storage)
    : settings(own), ids(storage), texts(storage), sort_keys(storage), carried(storage) {
  file_list all = list_files(own);
  for (input_file& file : all.files) files.push_back({std::move(file)});
  left_out = std::move(all.left_out);
  reordered = all.reordered;
  std::error_code unknown;
  many =
      own.paths.size() > 1 || (own.paths.front() != "-" && std::filesystem::is_directory(own.paths.front(), unknown));
  plain_by_default = files.empty();
}

void read_inputs(std::span<input> inputs, const reading& how) { input_reader(inputs, how).read(); }

}  // namespace ssjoin::cli
