// A saved index, as docs/reference.md lays it down. Users keep these files: every version must stay readable.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <limits>
#include <map>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/stored_bytes.hpp>
#include <ssjoin/detail/index/index_state.hpp>
#include <ssjoin/text/token_rules.hpp>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace ssjoin::detail {

/// What lies around the body.
template <on_demand Used = void>
struct index_envelope {
  static constexpr std::string_view magic = "\x89SSJOIN\n";
  static constexpr std::uint32_t format = 1;
  static constexpr std::size_t head_size = 28;

  static std::string around(std::string body) {
    byte_writer head{std::string(magic)};
    head.fixed(format, 4);
    head.fixed(body.size(), 8);
    head.fixed(crc32<Used>(body), 4);
    head.fixed(crc32<Used>(head.bytes), 4);
    return std::move(body.insert(0, head.bytes));
  }

  /// The size and the checksum of the body.
  static std::pair<std::uint64_t, std::uint64_t> head_of(std::string_view bytes) {
    if (!magic.starts_with(bytes.substr(0, magic.size()))) throw std::invalid_argument("it is not a saved index");
    if (bytes.size() < head_size) reject_cut(bytes.size(), "at least " + std::to_string(head_size));
    byte_reader head{bytes.substr(magic.size())};
    const std::uint64_t version = head.fixed(4);
    const std::uint64_t size = head.fixed(8);
    const std::uint64_t sum = head.fixed(4);
    if (head.fixed(4) != crc32<Used>(bytes.substr(0, head_size - 4)) || size >> 62 != 0) {
      byte_reader::reject("the checksum of its header is wrong");
    }
    if (version == format) return {size, sum};
    throw std::invalid_argument("it has format version " + std::to_string(version) + ", but this release reads up to " +
                                std::to_string(format) + ". Upgrade ssjoin");
  }

  static std::string_view body_of(std::string_view bytes) {
    const auto [size, sum] = head_of(bytes);
    const std::string_view body = bytes.substr(head_size);
    if (body.size() < size) reject_cut(bytes.size(), std::to_string(head_size + size));
    if (body.size() > size) byte_reader::reject("it goes on after its end");
    if (crc32<Used>(body) != sum) byte_reader::reject("its checksum is wrong");
    return body;
  }

  /// Returns `decode(bytes)`, and names the file in any refusal.
  template <std::invocable<std::string_view> Decode>
  static auto read(const std::string& path, const Decode& decode) try {
    const open_file file(open(path.c_str(), O_RDONLY | O_CLOEXEC), "read", path);
    std::string bytes;
    file.read_up_to(bytes, head_size);
    file.read_up_to(bytes, head_size + head_of(bytes).first + 1);
    return decode(bytes);
  } catch (const std::invalid_argument& error) {
    throw std::invalid_argument("cannot load " + path + ": " + error.what());
  }

 private:
  [[noreturn]] static void reject_cut(std::size_t size, const std::string& wanted) {
    throw std::invalid_argument("it is cut off: it has " + std::to_string(size) + " bytes of " + wanted);
  }
};

/// Whether text tokens may stand for integers, as `text::number_token` spells them.
enum class numbers_in_text : bool { no, yes };

template <token_key Key>
class index_file {
 public:
  using notes = std::map<std::string, std::string>;

  static std::string encode(const index_state<Key>& state, const notes& own, numbers_in_text numbers) {
    const key_list<Key>& keys = state.keys();
    const std::vector<std::uint32_t> used = state.tiers().codes_by_frequency(keys.size());
    bool integers = !text_keys;
    if constexpr (text_keys) {
      integers =
          numbers == numbers_in_text::yes && !used.empty() &&
          std::all_of(used.begin(), used.end(), [&](std::uint32_t code) { return number_in(keys[code]).has_value(); });
      for (std::size_t at = 0; integers && state.weights() && at < state.weights()->by_code.size(); ++at) {
        integers = number_in(state.weights()->tokens.keys()[at]).has_value();
      }
    }
    byte_writer out;
    write_measure(out, state.lowest());
    out.number(own.size());
    for (const auto& [name, value] : own) {
      out.text(name);
      out.text(value);
    }
    out.number(integers ? 1 : 0);
    write_weights(out, state.weights(), integers);
    out.number(used.size());
    for (const std::uint32_t code : used) write_token(out, keys[code], integers);
    write_sets(out, state, used);
    return envelope::around(std::move(out.bytes));
  }

  static index_state<Key> decode(std::string_view bytes, notes& own, numbers_in_text numbers) {
    byte_reader in{envelope::body_of(bytes)};
    const measure lowest = read_measure(in);
    own.clear();
    for (std::size_t count = in.count("the number of notes"); count != 0; --count) {
      const std::string name(in.text());
      own[name] = in.text();
    }
    const bool integers = in.number("the kind of tokens", 1) == 1;
    if (integers == text_keys && numbers == numbers_in_text::no) {
      throw std::invalid_argument(integers ? "its tokens are integers, not text" : "its tokens are text, not integers");
    }
    index_state<Key> state = in.number("the mark of weights", 1) == 1
                                 ? index_state<Key>(lowest, read_weights(in, integers))
                                 : index_state<Key>(lowest);
    key_list<Key> keys;
    std::string spelled;
    for (std::size_t count = in.count("the number of tokens"); count != 0; --count) {
      keys.push_back(read_token(in, integers, spelled));
    }
    read_sets(in, keys, state);
    if (!in.rest.empty()) byte_reader::reject("something follows its sets");
    return state;
  }

 private:
  using envelope = index_envelope<lazily<Key, void>>;
  static constexpr bool text_keys = std::same_as<Key, std::string_view>;

  static std::optional<int128> number_in(std::string_view token) {
    if (!token.starts_with(text::number_mark)) return std::nullopt;
    const auto parsed = [&](auto number) -> std::optional<int128> {
      std::from_chars(token.data() + 1, token.data() + token.size(), number);
      return text::number_token(number) == token ? std::optional<int128>(number) : std::nullopt;
    };
    return token.substr(1).starts_with('-') ? parsed(std::int64_t{}) : parsed(std::uint64_t{});
  }

  static void write_token(byte_writer& out, Key token, bool integers) {
    int128 number = 0;
    if constexpr (text_keys) {
      if (!integers) return out.text(token);
      number = number_in(token).value_or(0);
    } else {
      number = token;
    }
    out.number(number < 0 ? 1 : 0);
    out.number(static_cast<std::uint64_t>(number < 0 ? -1 - number : number));
  }

  static Key read_token(byte_reader& in, bool integers, std::string& spelled) {
    if constexpr (text_keys) {
      if (!integers) return in.text();
    }
    const bool negative = in.number("the sign of a token", 1) == 1;
    const std::uint64_t size = in.number("a token", ~std::uint64_t{0} >> (negative ? 1 : 0));
    if constexpr (text_keys) {
      return spelled = negative ? text::number_token(-1 - static_cast<std::int64_t>(size)) : text::number_token(size);
    } else {
      return negative ? -1 - int128{size} : int128{size};
    }
  }

  static void write_measure(byte_writer& out, const measure& lowest) {
    out.text(name_of(lowest.kind()));
    for (const fraction each : {lowest.threshold(), lowest.alpha(), lowest.beta()}) {
      out.number(each.numerator);
      out.number(each.denominator);
    }
    out.number(lowest.symmetric() && lowest.alpha() != lowest.beta() ? 1 : 0);
  }

  static measure read_measure(byte_reader& in) {
    const std::optional<measure_kind> kind = measure_named(in.text());
    if (!kind) byte_reader::reject("its measure is unknown");
    const auto read_fraction = [&] { return fraction{in.number("a numerator"), in.number("a denominator")}; };
    const fraction threshold = read_fraction();
    const fraction alpha = read_fraction();
    const fraction beta = read_fraction();
    const measure lowest = kind == measure_kind::tversky ? tversky{threshold, alpha, beta} : measure{*kind, threshold};
    return in.number("the direction of its measure", 1) == 1 ? lowest.either_way() : lowest;
  }

  static void write_weights(byte_writer& out, const std::optional<fixed_weights<Key>>& weights, bool integers) {
    out.number(weights ? 1 : 0);
    if (!weights) return;
    out.number(static_cast<std::uint64_t>(weights->round.places));
    out.number(weights->others);
    out.number(weights->by_code.size());
    for (std::size_t code = 0; code < weights->by_code.size(); ++code) {
      write_token(out, weights->tokens.keys()[code], integers);
      out.number(weights->by_code[code]);
    }
  }

  static fixed_weights<Key> read_weights(byte_reader& in, bool integers) {
    const auto read_weight = [&] { return static_cast<std::uint32_t>(in.number("a weight", most_set_weight)); };
    fixed_weights<Key> weights;
    weights.round.places = static_cast<int>(in.number("the rounding of its weights", 18));
    weights.others = read_weight();
    std::string spelled;
    for (std::size_t count = in.count("the number of weights"); count != 0; --count) {
      const Key token = read_token(in, integers, spelled);
      weights.add(token, read_weight());
    }
    return weights;
  }

  static void write_sets(byte_writer& out, const index_state<Key>& state, std::span<const std::uint32_t> used) {
    std::vector<std::uint32_t> place_of_code(state.keys().size());
    for (std::uint32_t place = 0; place < used.size(); ++place) place_of_code[used[place]] = place;
    out.number(state.next_id());
    out.number(state.tiers().size());
    std::uint64_t least_id = 0;
    token_sorter<> places;
    state.tiers().for_live_sets(0, [&](const set_store<>::entry& set, std::span<const token_id> tokens) {
      out.number(set.id - std::exchange(least_id, set.id + 1));
      out.number(tokens.size());
      places.clear();
      for (const token_id token : tokens) places.add(place_of_code[mirrored(token)]);
      std::uint32_t least = 0;
      for (const std::uint32_t place : places.distinct(state.tiers().kernels())) {
        out.number(place - std::exchange(least, place + 1));
      }
    });
  }

  static void read_sets(byte_reader& in, const key_list<Key>& keys, index_state<Key>& state) {
    // The next of some ascending numbers below `end`.
    const auto next = [&](const char* what, std::uint64_t& least, std::uint64_t end) {
      if (least == end) byte_reader::reject(std::string(what) + " is out of range");
      least += in.number(what, end - least - 1) + 1;
      return least - 1;
    };
    const std::uint64_t next_id = in.number("the next id", std::numeric_limits<std::int64_t>::max());
    std::uint64_t least_id = 0;
    std::vector<Key> row;
    for (std::size_t count = in.count("the number of sets"); count != 0; --count) {
      const std::uint64_t id = next("an id", least_id, next_id);
      row.resize(in.count("the size of a set"));
      std::uint64_t least = 0;
      for (Key& token : row) token = keys[next("a token of a set", least, keys.size())];
      state.add_set(id, row);
    }
    state.settle(next_id);
  }
};

}  // namespace ssjoin::detail
