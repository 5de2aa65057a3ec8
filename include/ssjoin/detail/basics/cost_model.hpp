// What the planners take each step to cost. A wrong figure costs time, never a pair.
//
// A cost is in processor cycles, unless its name ends in `_share` or `_factor`, or its comment gives another unit.
#pragma once

namespace ssjoin::detail::cost {

/// To start a scan, or to change from one to another.
inline constexpr double scan_setup = 200'000;
/// To send a pair to the Verifier, and for each token of one of its sets.
inline constexpr double candidate = 120;
inline constexpr double verified_token = 1;

namespace lists {
/// To list a prefix token, and for each token that goes into the suffix signatures.
inline constexpr double posting = 75;
inline constexpr double suffix_token = 1.5;
/// What listing a probe costs beside listing a lane: as it is, and if the mirrored pass lists it anyway.
inline constexpr double probe_share = 0.7;
inline constexpr double mirrored_probe_share = 0.1;
/// In tokens: what the caches hold. Work on the rest costs so many times more on top.
inline constexpr double cached_tokens = 16e6;
inline constexpr double uncached_factor = 3;
/// In pairs of postings: the least that is worth a task of its own.
inline constexpr double least_task_pairs = 8e6;
}  // namespace lists

namespace parity {
/// For each token of a whole signature.
inline constexpr double signed_token = 4;
/// To test one vector of lanes, and for each word of their signatures.
inline constexpr double vector = 8;
inline constexpr double word = 4;
}  // namespace parity

/// The bit-sliced scan. A column is a token's bitmap over a block of sets.
namespace columns {
/// To lay out a set as a probe and as a lane, and for each of its tokens.
inline constexpr double set = 50;
inline constexpr double token = 6;
/// One probe against one block, and for each round of columns that it adds up.
inline constexpr double block_visit = 12;
inline constexpr double round = 15;
/// In tokens: those that a probe adds up for each miss that it can bear, and then until the last lane is dead.
inline constexpr double tokens_for_a_miss = 1.3;
inline constexpr double further_tokens = 10;
/// To turn one list into blocks.
inline constexpr double list_setup = 20'000;
/// For each column of a map. A scan spends this share of its cost on them, but has at least `least_columns`.
inline constexpr double column = 400;
inline constexpr double affordable_share = 0.1;
inline constexpr double least_columns = 1024;
/// If it is this much cheaper than just building the lists, they are not sampled.
inline constexpr double clear_win_factor = 4;
}  // namespace columns

namespace partitions {
/// To hash a set, for each of its tokens, and for each of its parts.
inline constexpr double set = 35;
inline constexpr double token = 5;
inline constexpr double key = 16;
/// To sort a key that another set may have too. This share of the keys only seems so.
inline constexpr double shared_key = 70;
inline constexpr double chance_key_share = 0.125;
/// To confirm a match on one part, and for each token of one of its sets.
inline constexpr double match = 2 * candidate;
inline constexpr double matched_token = 3 * token;
/// With more parts than this share of a set's tokens, too many agree by chance.
inline constexpr double most_parts_share = 0.42;
/// A cheaper band is not worth an estimate.
inline constexpr double least_to_beat = 16 * scan_setup;
}  // namespace partitions

namespace weighted {
/// As those of the same names above.
inline constexpr double posting = 150;
inline constexpr double candidate = 200;
inline constexpr double verified_token = 8;
inline constexpr double tokens_for_a_miss = 1.5;
/// To test one vector of lanes, and for each mark that it looks for.
inline constexpr double marks_vector = 4;
inline constexpr double mark = 1.5;
/// To lay out a token for the bit-sliced scan.
inline constexpr double column_token = 20;
/// In tokens: sets this long fill the columns that they share, so that every pair survives.
inline constexpr double crowding_size = 1024;
/// In units for a mean token: heavier weights are never counted exactly.
inline constexpr unsigned most_exact_units = 8;
/// Of the overlap that a set needs, what rounding its other weights to whole units may lose.
inline constexpr double rounded_share = 0.45;
}  // namespace weighted

/// One query of a search index. These are in nanoseconds, as most of their time is spent waiting for memory.
namespace index {
/// To visit a list, for each posting in it, and for each that its signature lets through.
inline constexpr double list = 30;
inline constexpr double posting = 0.4;
inline constexpr double candidate = 30;
/// In tokens: unrelated signatures differ in about 32 bits, so the share that they let through rises from
/// `least_passing_share` to 1 as the slack goes from the first of these to the second.
inline constexpr double tight_slack = 18;
inline constexpr double loose_slack = 48;
inline constexpr double least_passing_share = 0.005;
/// In postings: a shorter list is not worth cutting down to the sizes in reach.
inline constexpr unsigned least_cut_list = 64;
/// To visit a block of columns, and for each column that is added up.
inline constexpr double block_visit = 40;
inline constexpr double column = 2.5;
}  // namespace index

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
/// In queries, and in surviving pairs for each neighbour: so many pay for putting a list in the order of positions.
inline constexpr unsigned least_ordered_queries = 64;
inline constexpr unsigned survivors_for_order = 2;
/// In tokens: longer sets fill the columns that they share, which then hide their misses.
inline constexpr unsigned most_uncrowded_size = 256;
/// As a score: below this threshold, pairs are never taken to be scarce enough to keep them all.
inline constexpr double least_scarce_threshold = 0.1;
/// In pairs that no list wants: so many for each place in the lists and each token of the input cost more than joins at
/// falling thresholds do.
inline constexpr unsigned needless_for_a_place = 2;
inline constexpr unsigned needless_for_a_token = 1;
}  // namespace top_k

/// The Partitioners, and the threads of the local join.
namespace parts {
/// In tokens: what pays for one more thread, and what a row costs beside its tokens when ranks share the work.
inline constexpr unsigned tokens_for_a_thread = 1024;
inline constexpr unsigned tokens_for_a_row = 8;
/// In pairs to verify: what a Filter costs for each row of a key, and at most. It costs one more for so many tokens.
inline constexpr unsigned filtered_row = 8;
inline constexpr unsigned most_filtered_row = 48;
inline constexpr unsigned tokens_for_a_pair = 2;
/// A key with so many rows or tokens gets a part of its own, unless the vocabulary is so many times its tokens.
inline constexpr unsigned least_key_rows = 512;
inline constexpr unsigned least_key_tokens = 8192;
inline constexpr unsigned vocabulary_factor = 4;
/// In tokens: the other keys are pooled up to this.
inline constexpr unsigned pool_tokens = 1U << 20;
/// In pairs for each row: beyond this, a join for clusters stops seeking the pairs within them.
inline constexpr unsigned dense_pairs = 128;
/// For clusters, a group of candidates that is so many times the memory is first joined with a sample of about so many
/// of its rows.
inline constexpr unsigned postponed_factor = 3;
inline constexpr unsigned sampled_rows = 512;
/// In records: the order of the tokens comes from one in so many.
inline constexpr unsigned sampled_every = 64;
/// In postings: the pairs of a longer prefix list are not counted.
inline constexpr unsigned longest_counted_list = 64;
/// A prefix is longer than it must be by `size / extension_factor`. Without weights, that is capped at
/// `extension_tokens + size / long_extension_factor`.
inline constexpr unsigned extension_factor = 16;
inline constexpr unsigned extension_tokens = 16;
inline constexpr unsigned long_extension_factor = 64;
/// How many of the pairs that share postings each thread adds up at a time.
inline constexpr unsigned recent_pairs = 1U << 16;
/// In bytes: a smaller part reuses the memory of the last, and stays nearer the cache.
inline constexpr unsigned ample_bytes = 1U << 25;
/// In a larger group of candidates, few passages are common to all.
inline constexpr unsigned most_aligned_records = 8;
/// In bytes of text: one thread merges the tokens of a group of candidates up to this size.
inline constexpr unsigned small_group_bytes = 1U << 23;
/// In bytes of text: from here on, shingles and long q-grams are stored as records and not put in a dictionary.
inline constexpr unsigned least_stored_bytes = 1U << 20;
/// An input of up to so many rows prunes one that has so many times its rows, from this threshold on.
inline constexpr unsigned most_pruning_rows = 4096;
inline constexpr unsigned pruned_rows_factor = 64;
inline constexpr double least_pruning_threshold = 0.3;
}  // namespace parts

/// What a join takes at its peak, in bytes. These must not be too low, or a limit on memory is not kept.
namespace memory {
/// For each token of stored records: 12 to number it and up to 16 to prepare it. Prefix lists take 16 for each token of
/// a prefix, so at threshold 1 it takes `short_prefix_saving` less.
inline constexpr unsigned token = 28;
inline constexpr unsigned short_prefix_saving = 12;
/// What a token takes on top if it has an id for all ranks, and the part of it that weights do not double.
inline constexpr unsigned id_of_token = 8;
inline constexpr unsigned undoubled_token = 8;
/// For each token of a text that a dictionary numbers: as a rule, if every token is new, and on top for its weight.
inline constexpr unsigned usual_dictionary_token = 24;
inline constexpr unsigned new_dictionary_token = 160;
inline constexpr unsigned dictionary_weight = 12;
/// For each token and each record while their document frequencies are counted.
inline constexpr unsigned counted_token = 24;
inline constexpr unsigned counted_row = 64;
/// For each row, and on top for its weight, its key, and each of up to so many places in its list of best matches.
inline constexpr unsigned row = 160;
inline constexpr unsigned row_weight = 40;
inline constexpr unsigned row_key = 64;
inline constexpr unsigned list_place = 40;
inline constexpr unsigned most_list_places = 64;
/// For each byte of one record while it is cut into q-grams, and into other tokens.
inline constexpr unsigned gram_text = 32;
inline constexpr unsigned word_text = 8;
/// In bytes of stored text: for so many, one byte goes to the lists of where they lie.
inline constexpr unsigned listed_text = 800;
/// For each byte of a group of candidates whose tokens one thread merges.
inline constexpr unsigned group_text = 64;
}  // namespace memory

}  // namespace ssjoin::detail::cost
