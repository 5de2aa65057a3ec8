// Parity signatures. Two signatures differ in no more bits than there are tokens in only one of the two sets, so the
// overlap is at most (covered + covered - distance) / 2. It is also at most what remains of either set.

SSJOIN_TARGET inline std::uint64_t count_bits(std::span<const std::uint64_t> words) {
  constexpr std::size_t safe_run = std::size_t{1} << 20;  // Words whose bits cannot overflow a lane.
  std::uint64_t total = 0;
  std::size_t at = 0;
  while (at + vector_words <= words.size()) {
    bits sums{};
    for (const std::size_t end = std::min(words.size(), at + safe_run); at + vector_words <= end; at += vector_words) {
      sums += add_bytes(bits_in_bytes(load(&words[at])));
    }
    for (std::size_t lane = 0; lane < vector_ints; ++lane) total += sums[lane];
  }
  for (; at < words.size(); ++at) total += static_cast<std::uint64_t>(std::popcount(words[at]));
  return total;
}

/// For each byte, the differing bits in two words of the signatures.
SSJOIN_INLINE bits differing(const std::uint32_t* lanes, std::size_t stride, const std::uint32_t* probe) {
  return bits_in_bytes(load(lanes) ^ probe[0]) + bits_in_bytes(load(lanes + stride) ^ probe[1]);
}

/// `Words` is that of the signatures, or 0 for any number.
template <std::size_t Words>
SSJOIN_INLINE bits distances(const parity_lanes& lanes, std::size_t lane, const std::uint32_t* probe) {
  if constexpr (Words == 4) {
    const std::uint32_t* const words = lanes.words + lane;
    return add_bytes(differing(words, lanes.stride, probe) +
                     differing(words + 2 * lanes.stride, lanes.stride, probe + 2));
  }
  constexpr std::size_t safe_run = 16;  // Words whose bits cannot overflow a byte.
  bits total{};
  for (std::size_t word = 0; word < lanes.word_count;) {
    bits bytes{};
    for (const std::size_t end = std::min(lanes.word_count, word + safe_run); word < end; word += 2) {
      bytes += differing(lanes.words + word * lanes.stride + lane, lanes.stride, probe + word);
    }
    total += add_bytes(bytes);
  }
  return total;
}

template <bool Whole, std::size_t Words = 0>
SSJOIN_TARGET parity_result test_parity_of(const parity_job& request) {
  const parity_job job = request;  // The stores below could alias the caller's copy.
  const parity_lanes& lanes = job.lanes;
  parity_result done{};
  for (; done.probes_done < job.probes.size() && done.hits < job.enough; ++done.probes_done) {
    const parity_probe& probe = job.probes[done.probes_done];
    const std::uint32_t* words = Whole ? job.probe_words + done.probes_done * (lanes.word_count + 1) : nullptr;
    const std::array<std::uint32_t, 2> suffix = probe.suffix;
    std::array<std::uint32_t, Words> held;  // The hits could alias the words.
    if constexpr (Words != 0) std::memcpy(held.data(), words, sizeof held);
    const ints own_need = ints{} + probe.need;
    const ints remaining = ints{} + probe.remaining;
    const ints covered = Whole ? ints{} + static_cast<std::int32_t>(words[lanes.word_count]) : remaining;
    const std::size_t first_lane = probe.first_lane;
    const std::size_t last_lane = probe.last_lane;
    std::size_t lane = first_lane;
    std::uint32_t in_reach = 0;
    do {
      const ints need = as_ints(load(lanes.need + lane)) + own_need;
      const bits apart = Whole ? distances<Words>(lanes, lane, Words != 0 ? held.data() : words)
                               : add_bytes(differing(lanes.words + lane, lanes.stride, suffix.data()));
      const ints twice_best = as_ints(load(lanes.covered + lane) - (apart << lanes.fraction_bits)) + covered;
      in_reach = at_most(need, remaining) & first_ints(last_lane - lane);
      const std::uint32_t hit =
          in_reach & at_most(need, as_ints(load(lanes.remaining + lane))) & at_most(need + need, twice_best);
      job.hits[done.hits] = {static_cast<std::uint32_t>(done.probes_done), static_cast<std::uint32_t>(lane), hit};
      done.hits += hit != 0 ? 1U : 0U;
      lane += vector_ints;
    } while (in_reach == first_ints(vector_ints));
    done.tested += lane - vector_ints - first_lane + static_cast<std::size_t>(__builtin_ctz(in_reach + 1));
  }
  return done;
}

SSJOIN_TARGET inline parity_result test_parity(const parity_job& job) {
  if (job.probe_words == nullptr) return test_parity_of<false>(job);
  return job.lanes.word_count == 4 ? test_parity_of<true, 4>(job) : test_parity_of<true>(job);
}
