// The joins of the command line. They are compiled in engine.cpp alone.
#pragma once

#include <cstdint>
#include <memory>
#include <span>
#include <ssjoin/match.hpp>
#include <ssjoin/options.hpp>
#include <ssjoin/text/sets.hpp>
#include <string>
#include <string_view>
#include <vector>

#include "settings.hpp"

namespace ssjoin::cli {

struct written_pairs;

bool built_with_cuda() noexcept;

/// The version, the instruction set in use and whether CUDA is built in.
std::string version_text();

struct engine_input {
  text::sets sets;
  std::span<const std::string_view> keys;  ///< For `--same`. An empty key matches nothing.
};

/// One or two inputs, prepared and ready for the query of the settings.
class engine {
 public:
  /// Frees the inputs' sets. The settings and the keys must outlive it.
  engine(const settings& chosen, std::vector<engine_input> inputs);
  engine(const engine&) = delete;
  engine& operator=(const engine&) = delete;
  ~engine();

  [[nodiscard]] std::uint64_t count(const options& run) const;
  /// Throws `std::runtime_error` if the pairs outgrow the memory.
  [[nodiscard]] std::vector<match> select(const options& run) const;
  /// Returns the number of pairs.
  [[nodiscard]] std::uint64_t stream(const written_pairs& output, const options& run) const;
  [[nodiscard]] std::vector<match> best(const options& run) const;
  /// For each record, the first record of its cluster.
  [[nodiscard]] std::vector<std::uint64_t> clusters(const options& run) const;

 private:
  struct state;
  std::unique_ptr<const state> state_;
};

}  // namespace ssjoin::cli
