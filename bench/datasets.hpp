#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <filesystem>
#include <functional>
#include <memory>
#include <numeric>
#include <span>
#include <ssjoin/ssjoin.hpp>
#include <string>
#include <utility>
#include <vector>

#include "shapes.hpp"

namespace bench {

using prepared = ssjoin::prepared<std::uint32_t>;

struct loaded_data {
  set_data rows;
  prepared whole;
  /// Every other row on each side, for joins of two collections.
  std::pair<prepared, prepared> halves;
};

struct dataset {
  std::string name;
  std::function<set_data()> make;

  /// Only the latest one is kept in memory.
  [[nodiscard]] const loaded_data& load() const {
    static std::string kept_name;
    static std::unique_ptr<loaded_data> kept;
    if (kept && kept_name == name) return *kept;
    kept.reset();
    set_data rows = make();
    std::array<std::vector<std::span<const std::uint32_t>>, 2> sides;
    for (std::size_t row = 0; row < rows.size(); ++row) sides[row % 2].push_back(rows[row]);
    prepared whole = ssjoin::prepare(ssjoin::compressed_rows(rows.tokens, rows.offsets));
    auto halves = ssjoin::prepare(sides[0], sides[1]);
    kept = std::make_unique<loaded_data>(loaded_data{std::move(rows), std::move(whole), std::move(halves)});
    kept_name = name;
    return *kept;
  }
};

/// Each `.txt` file of the folder, with one set a line.
inline std::vector<dataset> files_in(const std::filesystem::path& folder) {
  std::vector<dataset> found;
  for (const auto& entry : std::filesystem::directory_iterator(folder)) {
    const std::filesystem::path& path = entry.path();
    if (path.extension() != ".txt") continue;
    found.push_back({path.stem(), [path] {
                       ssjoin::text::dictionary ids;
                       set_data data;
                       for (const auto row : ssjoin::text::read_sets(path, ids)) {
                         data.push_back(std::vector<std::uint32_t>(row.begin(), row.end()));
                       }
                       return data;
                     }});
  }
  std::ranges::sort(found, {}, &dataset::name);
  return found;
}

/// The paper's shapes, at this share of its sizes.
inline std::vector<dataset> generated(double scale) {
  std::vector<dataset> all;
  for (const shape& each : shapes) {
    const auto sets = static_cast<std::size_t>(static_cast<double>(each.sets) * scale);
    all.push_back({std::string(each.name), [&each, sets] { return generate(each, sets); }});
  }
  return all;
}

struct unfriendly_case {
  dataset data;
  double threshold;
};

inline std::vector<unfriendly_case> unfriendly_cases() {
  const auto baskets = [] { return generate(shape_named("kosarak"), 50'000); };
  const auto all_the_same = [] {
    set_data data;
    for (int copy = 0; copy < 10'000; ++copy) data.push_back(std::array<std::uint32_t, 8>{1, 2, 3, 4, 5, 6, 7, 8});
    return data;
  };
  const auto one_token_everywhere = [] {
    const set_data queries = generate(shape_named("aol"), 100'000);
    set_data data;
    for (std::size_t row = 0; row < queries.size(); ++row) {
      data.tokens.push_back(shape_named("aol").vocabulary);
      data.push_back(queries[row]);
    }
    return data;
  };
  const auto a_few_giants = [baskets] {
    set_data data = baskets();
    std::vector<std::uint32_t> giant(1'000'000);
    for (std::uint32_t shift = 0; shift < 400'000; shift += 50'000) {
      std::iota(giant.begin(), giant.end(), shift);
      data.push_back(giant);
    }
    return data;
  };
  return {{{"all-the-same", all_the_same}, 0.7},
          {{"one-token-everywhere", one_token_everywhere}, 0.5},
          {{"a-few-giants", a_few_giants}, 0.7},
          {{"lowest-threshold", baskets}, 0.1},
          {{"highest-threshold", [] { return generate(shape_named("livejournal"), 300'000); }}, 1}};
}

}  // namespace bench
