// Loops for weighted sets.

SSJOIN_TARGET inline std::uint32_t weighted_overlap(weighted_set a, weighted_set b, const std::uint32_t* weights,
                                                    std::uint32_t least) {
  constexpr std::size_t very_unequal = 32;
  constexpr std::size_t step = 8;
  const weighted_set few = a.tokens.size() <= b.tokens.size() ? a : b;
  const std::span<const token_id> many = a.tokens.size() <= b.tokens.size() ? b.tokens : a.tokens;
  const bool leaping = few.tokens.size() * very_unequal <= many.size();

  // A vector of the shorter set meets `step` tokens of the longer, and moves past all that they have settled.
  std::uint32_t found = 0;
  std::uint32_t unsettled = few.weight;
  for (std::size_t i = 0, j = 0; i < few.tokens.size() && found + unsettled >= least;) {
    const token_id* const tokens = few.tokens.data() + i;
    if (leaping)
      j = static_cast<std::size_t>(std::lower_bound(many.data() + j, many.data() + many.size(), *tokens) - many.data());
    if (j >= many.size()) break;
    const bits block = load(tokens);
    const std::size_t last = std::min(many.size() - j, step) - 1;
    equal_lanes equal{};
    SSJOIN_UNROLL(8)
    for (std::size_t k = 0; k < step; ++k) equal.mark(block, many[j + std::min(k, last)]);

    const token_id many_top = many[j + last];
    const std::size_t filled = std::min(few.tokens.size() - i, vector_ints);
    const std::size_t settled = count_lanes(not_above(block, many_top) & first_ints(filled));
    std::uint32_t matched = equal.mask();
    for (std::size_t lane = 0; lane < settled; ++lane, matched >>= 1) {
      unsettled -= weights[tokens[lane]];
      found += weights[tokens[lane]] * (matched & 1);
    }
    j += step * static_cast<std::size_t>(many_top <= tokens[filled - 1]);
    i += settled;
  }
  return found;
}

/// A lane that lacks a token's mark lacks the token, so the overlap is at most what remains of the probe without those.
SSJOIN_TARGET inline parity_result test_marks(const marks_job& request) {
  const marks_job job = request;  // The stores below could alias the caller's copy.
  assert(job.marks.size() % round_marks == 0);
  const ints own_need = ints{} + job.need;
  const ints remaining = ints{} + job.remaining;
  parity_result done{};
  std::size_t lane = job.first_lane;
  std::uint32_t in_reach = 0;
  do {
    const ints need = as_ints(load(job.lane_need + lane)) + own_need;
    in_reach = at_most(need, remaining) & first_ints(job.last_lane - lane);
    std::uint32_t hit = in_reach & at_most(need, as_ints(load(job.lane_remaining + lane)));
    ints best = remaining;
    for (std::size_t at = 0; at < job.marks.size() && (at < 2 * round_marks || hit != 0); at += round_marks) {
      SSJOIN_UNROLL(4)
      for (const sought_mark& mark : job.marks.subspan(at, round_marks)) {
        best -= as_ints(reinterpret_cast<bits>((load(job.words + mark.offset + lane) & mark.bit) == 0)) & mark.weight;
      }
      hit &= at_most(need, best);
    }
    job.hits[done.hits] = {0, static_cast<std::uint32_t>(lane), hit};
    done.hits += hit != 0 ? 1U : 0U;
    lane += vector_ints;
  } while (in_reach == first_ints(vector_ints));
  done.tested = lane - vector_ints - job.first_lane + static_cast<std::size_t>(__builtin_ctz(in_reach + 1));
  return done;
}

/// Each lane starts from all that remains of the probe, and loses the weight of each token that it lacks.
SSJOIN_TARGET inline std::size_t add_weights(const weights_job& request) {
  constexpr std::size_t vectors = vector_ints < 8 ? 32 / vector_ints : 4;
  constexpr std::size_t tokens_between_looks = 12;
  const weights_job job = request;  // The stores below could alias the caller's copy.
  assert(job.remaining > 0 && job.lanes <= 8 * sizeof(bits) && job.lane_remaining[job.lanes] < 0);
  const floats remaining = floats{} + static_cast<float>(job.remaining);
  const bits first_bits = 1U << load(counting.data());
  // Any negative numbers would do, but constant ones crash nvcc here.
  const ints all_dead = ints{} - job.remaining;
  std::size_t hits = 0;
  for (std::size_t first = 0; first < job.lanes; first += vectors * vector_ints) {
    // NOLINTBEGIN(modernize-avoid-c-arrays): a template argument would lose the vector attribute
    floats need[vectors];
    ints common[vectors];
    // NOLINTEND(modernize-avoid-c-arrays)
    ints spare = all_dead;
    SSJOIN_UNROLL(8)
    for (std::size_t k = 0; k < vectors; ++k) {
      const auto term = reinterpret_cast<floats>(load(job.terms + first + k * vector_ints));
      const floats one = term * job.need[0].slope + job.need[0].offset;
      const floats other = term * job.need[1].slope + job.need[1].offset;
      need[k] = one < other ? one : other;
      const auto own = reinterpret_cast<floats>(load(job.lane_remaining + first + k * vector_ints));
      need[k] = need[k] <= own ? need[k] : remaining + remaining;
      common[k] = ints{} + job.remaining;
      spare &= reinterpret_cast<ints>(remaining - need[k]);
    }
    // The sign of `spare` is set where all of the vectors are dead.
    const auto* const words = reinterpret_cast<const char*>(job.columns) + first / 8;
    for (std::size_t at = 0; at < job.tokens.size() && at_most(ints{}, spare) != 0;) {
      for (const std::size_t look = std::min(at + tokens_between_looks, job.tokens.size()); at < look; ++at) {
        const weighted_column token = job.tokens[at];
        SSJOIN_UNROLL(8)
        for (std::size_t k = 0; k < vectors; ++k) {
          std::uint32_t word = 0;
          std::memcpy(&word, words + token.offset + k * vector_ints / 32 * sizeof word, sizeof word);
          common[k] = subtract_if(common[k], bits{} + word, first_bits << (k * vector_ints % 32), token.weight);
        }
      }
      spare = all_dead;
      SSJOIN_UNROLL(8)
      for (std::size_t k = 0; k < vectors; ++k)
        spare &= reinterpret_cast<ints>(__builtin_convertvector(common[k], floats) - need[k]);
    }
    if (at_most(ints{}, spare) == 0) continue;
    std::uint64_t live = 0;
    SSJOIN_UNROLL(8)
    for (std::size_t k = 0; k < vectors; ++k) {
      store(job.overlaps + first + k * vector_ints, reinterpret_cast<bits>(common[k]));
      live |=
          std::uint64_t{at_most(ints{}, reinterpret_cast<ints>(__builtin_convertvector(common[k], floats) - need[k]))}
          << (k * vector_ints);
    }
    for (; live != 0; live &= live - 1)
      job.hits[hits++] = static_cast<std::uint16_t>(first + static_cast<std::size_t>(__builtin_ctzll(live)));
  }
  return hits;
}
