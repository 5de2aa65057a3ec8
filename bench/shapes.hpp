// Seeded data in the shapes of the seven sets of Bellas and Gounaris, at any size.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <cstddef>
#include <cstdint>
#include <numbers>
#include <random>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace bench {

struct set_data {
  std::vector<std::uint32_t> tokens;
  std::vector<std::uint64_t> offsets{0};

  [[nodiscard]] std::size_t size() const noexcept { return offsets.size() - 1; }
  std::span<const std::uint32_t> operator[](std::size_t set) const noexcept {
    return {tokens.data() + offsets[set], tokens.data() + offsets[set + 1]};
  }
  void push_back(std::span<const std::uint32_t> set) {
    tokens.insert(tokens.end(), set.begin(), set.end());
    offsets.push_back(tokens.size());
  }
};

/// Sizes are log-normal, and the token of rank k has weight (k + head)^-skew. The count, the mean size and the
/// number of distinct tokens follow the paper; the spreads and skews are assumptions.
struct shape {
  std::string_view name;
  std::size_t sets;
  double mean_size;
  double size_spread;
  std::uint32_t vocabulary;
  double skew;
  double head;
};

inline constexpr std::array shapes{
    shape{"aol", 10'000'000, 3, 0.55, 7'000'000, 1.02, 10},
    shape{"bms-pos", 320'000, 6.5, 0.8, 1'657, 1.6, 10},
    shape{"dblp", 1'000'000, 88, 0.3, 20'000, 2.4, 250},
    shape{"enron", 250'000, 135, 1.0, 1'400'000, 1.2, 40},
    shape{"kosarak", 610'000, 8, 1.1, 41'000, 1.15, 1},
    shape{"livejournal", 3'100'000, 36.5, 1.1, 8'500'000, 0.98, 10},
    shape{"orkut", 2'700'000, 120, 1.1, 8'700'000, 0.8, 100},
};

inline const shape& shape_named(std::string_view name) {
  std::string known;
  for (const shape& each : shapes) {
    if (each.name == name) return each;
    (known += ' ') += each.name;
  }
  throw std::invalid_argument("there is no shape \"" + std::string(name) + "\"; the shapes are" + known);
}

class set_generator {
 public:
  set_generator(const shape& wanted, std::uint64_t seed)
      : shape_(wanted),
        random_(seed),
        first_(std::pow(wanted.head, 1 - wanted.skew)),
        span_(std::pow(wanted.head + wanted.vocabulary, 1 - wanted.skew) - first_),
        last_holder_(wanted.vocabulary) {}

  /// Non-empty sets of distinct, unsorted tokens. One in twenty is an earlier one with up to 40% of it replaced.
  set_data generate(std::size_t sets) {
    set_data data;
    for (std::size_t number = 1; number <= sets; ++number) {
      set_.clear();
      std::size_t size = 0;
      if (number > 1 && random_() % 20 == 0) {
        const std::span<const std::uint32_t> original = data[random_() % data.size()];
        const double replaced = 0.4 * uniform();
        size = original.size();
        for (const std::uint32_t token : original) {
          if (uniform() >= replaced) add(token, number);
        }
      } else {
        size = draw_size();
      }
      while (set_.size() < size) add(draw_token(), number);
      data.push_back(set_);
    }
    return data;
  }

 private:
  // The standard distributions differ between libraries, and the data should not.
  double uniform() { return (static_cast<double>(random_() >> 11) + 0.5) * 0x1p-53; }

  std::size_t draw_size() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    const double normal = radius * std::cos(2 * std::numbers::pi * uniform());
    const double size = shape_.mean_size * std::exp(shape_.size_spread * (normal - shape_.size_spread / 2));
    return static_cast<std::size_t>(std::clamp(std::round(size), 1.0, shape_.vocabulary / 8.0));
  }

  std::uint32_t draw_token() {
    const double rank = std::pow(first_ + span_ * uniform(), 1 / (1 - shape_.skew)) - shape_.head;
    return static_cast<std::uint32_t>(std::clamp(rank, 0.0, shape_.vocabulary - 1.0));
  }

  void add(std::uint32_t token, std::size_t number) {
    if (last_holder_[token] == number) return;
    last_holder_[token] = static_cast<std::uint32_t>(number);
    set_.push_back(token);
  }

  shape shape_;
  std::mt19937_64 random_;
  double first_;
  double span_;
  std::vector<std::uint32_t> last_holder_;
  std::vector<std::uint32_t> set_;
};

inline set_data generate(const shape& wanted, std::size_t sets, std::uint64_t seed = 1) {
  return set_generator(wanted, seed).generate(sets);
}

}  // namespace bench
