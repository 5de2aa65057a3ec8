// What the planners take each step to cost. A wrong figure costs time, never a pair.
//
// A cost is in processor cycles, unless its name ends in `_share` or `_factor`, or its comment gives another unit.
#pragma once

namespace ssjoin::detail::cost {

namespace top_k {
/// To look at a set in a list and lay it out for the kernel, and for each of its tokens.
inline constexpr double posting = 80;
inline constexpr double posting_token = 5;
/// One probe against one block of queries, and for each of its tokens.
inline constexpr double block_visit = 20;
inline constexpr double block_visit_token = 2;
/// The same for weighted sets.
inline constexpr double weighted_block_visit = 80;
inline constexpr double weighted_block_visit_token = 8;
/// Of the cost of a scan of all pairs, what is first spent on lists, to raise the bounds that it starts from.
inline constexpr double warm_up_share = 0.06;
/// The least that is worth a task of its own.
inline constexpr double least_task = 1e5;
/// In queries: so many pay for building the blocks of all weighted sets.
inline constexpr unsigned weighted_task_queries = 2048;
/// In pairs: a list with fewer is not worth a block.
inline constexpr unsigned least_block_pairs = 32;
/// In tokens: sets this long on average cost more in counting than in ties, so each pair should be counted once.
inline constexpr unsigned least_mutual_size = 20;
/// In tokens: longer sets fill the columns that they share, which then hide their misses.
inline constexpr unsigned most_uncrowded_size = 256;
}  // namespace top_k

}  // namespace ssjoin::detail::cost
