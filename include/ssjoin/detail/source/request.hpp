// What an Output may ask of a Source.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <ssjoin/detail/basics/function_ref.hpp>
#include <ssjoin/detail/basics/progress_meter.hpp>
#include <ssjoin/detail/partition/part.hpp>
#include <ssjoin/measure.hpp>
#include <vector>

namespace ssjoin::detail {

/// The pairs among some of the rows.
struct request {
  measure similarity;
  /// Which of this rank's rows count on each side. Null for all.
  const std::vector<bool>* left = nullptr;
  const std::vector<bool>* right = nullptr;
  /// In a self-join: the left rows are joined with the right ones, which are others, and not with each other.
  bool across = false;
  /// In a self-join: two blocks are joined in each order, even by a symmetric measure.
  bool both_ways = false;
  /// The length of a list that the Output keeps for each left row of a part.
  std::size_t top = 0;
  /// What else the Output holds meanwhile: some bytes, and some for each of so many rows.
  std::uint64_t reserved = 0;
  std::uint64_t rows = 0;
  std::uint64_t bytes_of_row = 0;
  /// How much of the whole answer's work it is.
  double share = 1;
  /// In a self-join: unless it is null, the Source may leave out all pairs of some rows that are far too many for
  /// memory, and match no others. It then flags those of this rank here.
  std::vector<bool>* postponed = nullptr;
};

/// Takes the place of a copy among this rank's rows, and the number of its original.
using copy_visitor = function_ref<void(std::size_t, std::uint64_t)>;

/// Its calls are collective. Side 0 is the left input, and in a self-join side 1 is that too.
template <class Source>
concept join_source = requires(Source source, std::size_t side, const request& wanted, const job& whole,
                               progress_meter& progress, part_visitor visit, copy_visitor visit_copy) {
  // Whether it may span ranks.
  { Source::distributed } -> std::convertible_to<bool>;
  // What the job of the whole join has for sets and ids.
  { source.sets() } -> std::convertible_to<const collection&>;
  { source.ids(side) } -> std::same_as<id_range>;
  { source.self() } -> std::same_as<bool>;
  source.space();
  source.owners(side);
  // Gives parts that, over all ranks, hold each matching pair of the request once. Returns false if `visit` has.
  { source.for_each_part(wanted, whole, progress, visit) } -> std::same_as<bool>;
  // Gives rows that match a lower row, their original, and match whatever that does. An original is no copy. At
  // threshold 0 it finds all: the rows of one key.
  source.for_each_copy(side, wanted.similarity, whole, progress, visit_copy);
};

}  // namespace ssjoin::detail
