#include "tokens.hpp"

#include <algorithm>
#include <ssjoin/text/text.hpp>
#include <stdexcept>
#include <vector>

#include "normalizer.hpp"

namespace ssjoin::cli {
namespace {

bool is_plain(const token_settings& tokens) {
  return tokens.kind == token_kind::plain || tokens.kind == token_kind::automatic;
}

/// The tokenizer that the flags describe.
class chosen_tokenizer {
 public:
  explicit chosen_tokenizer(const token_settings& tokens)
      : kind_(tokens.kind),
        normalize_({tokens.keep_case, tokens.strip_accents, tokens.kind != token_kind::qgram}),
        qgrams_(tokens.length, tokens.pad ? text::padding::both_ends : text::padding::none),
        shingles_(tokens.length) {}

  template <text::token_callback Emit>
  void operator()(std::string_view record, Emit&& emit) {
    switch (kind_) {
      case token_kind::words: return text::whitespace{}(normalize_(record), emit);
      case token_kind::qgram: return qgrams_(normalize_(record), emit);
      case token_kind::shingle: return shingles_(normalize_(record), emit);
      default: break;
    }
    for (bool item = false; !record.empty(); item = !item) {
      const std::size_t end = std::min(record.find(item_mark), record.size());
      if (item) {
        emit(record.substr(0, end));
      } else {
        text::whitespace{}(record.substr(0, end), emit);
      }
      record.remove_prefix(std::min(end + 1, record.size()));
    }
  }

 private:
  token_kind kind_;
  normalizer normalize_;
  text::qgrams qgrams_;
  text::shingles<text::whitespace> shingles_;
};

text::sets tokenize_texts(const std::vector<std::string_view>& texts, const token_settings& tokens,
                          text::dictionary& ids, const options& run) {
  const chosen_tokenizer cut(tokens);
  return tokens.number_repeats ? text::tokenize(texts, text::numbered(cut), ids, run)
                               : text::tokenize(texts, cut, ids, run);
}

}  // namespace

token_settings settled(token_settings tokens, bool plain_by_default) {
  if (tokens.kind == token_kind::automatic) tokens.kind = plain_by_default ? token_kind::plain : token_kind::qgram;
  if (tokens.pad && tokens.kind != token_kind::qgram) throw std::invalid_argument("--pad needs --tokens qgram:N");
  if (tokens.strip_accents && tokens.kind == token_kind::plain) {
    throw std::invalid_argument(
        "--strip-accents needs --tokens words, qgram:N or shingle:N, as plain tokens stay as they are");
  }
  return tokens;
}

text::sets tokenize_lines(std::string_view lines, const token_settings& tokens, text::dictionary& ids,
                          const options& run) {
  if (is_plain(tokens) && !tokens.number_repeats) return text::parse_sets(lines, ids, run);
  std::vector<std::string_view> texts;
  text::for_each_line(lines, [&](std::string_view line) { texts.push_back(line); });
  return tokenize_texts(texts, tokens, ids, run);
}

text::sets tokenize(const records& all, const token_settings& tokens, text::dictionary& ids, const options& run) {
  return all.whole_lines ? tokenize_lines(all.source.text.view, tokens, ids, run)
                         : tokenize_texts(all.texts, tokens, ids, run);
}

}  // namespace ssjoin::cli
