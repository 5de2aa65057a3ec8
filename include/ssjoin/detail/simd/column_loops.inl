// Bit-sliced counting: every bit of a vector is one pair's lane, and plane k holds bit k of each lane's misses.

SSJOIN_TARGET inline void write_columns(const column_map& shared_map, std::span<const token_id> tokens,
                                        std::uint16_t* which) {
  const column_map map = shared_map;
  using shorts = std::uint16_t __attribute__((vector_size(sizeof(bits) / 2)));
  const std::size_t padded = divide_up(tokens.size(), round_columns) * round_columns;
  for (std::size_t at = 0; at < padded; at += vector_ints) {
    const bits token = load(tokens.data() + at);
    const bits index = token >= map.first_own_token ? token + map.own_shift : token & map.shared_mask;
    bits column = token < map.first_shared_token ? bits{} + column_map::always_lacked
                                                 : (index + column_map::reserved) * column_scale;
    column = load(counting.data()) + static_cast<std::uint32_t>(at) < static_cast<std::uint32_t>(tokens.size())
                 ? column
                 : bits{};
    const shorts narrow = __builtin_convertvector(column, shorts);
    if (at + vector_ints <= padded) {
      std::memcpy(which + at, &narrow, sizeof narrow);
    } else {
      std::memcpy(which + at, &narrow, sizeof narrow / 2);
    }
  }
}

SSJOIN_TARGET inline void mark_lane(std::uint64_t* columns, std::size_t lane, std::span<const std::uint16_t> which) {
  assert(lane < 8 * sizeof(bits));
  constexpr std::size_t unit = sizeof(bits) / column_scale;
  auto* const bytes = reinterpret_cast<unsigned char*>(columns) + lane / 8;
  const auto others = static_cast<unsigned char>(~(1U << lane % 8));
  SSJOIN_UNROLL(4)
  for (const std::uint16_t column : which) bytes[column * unit] &= others;
  store(columns + vector_words * column_map::always_lacked / column_scale, ~bits{});
}

SSJOIN_TARGET inline void clear_columns(std::uint64_t* columns, std::span<const std::uint16_t> which) {
  for (const std::uint16_t column : which) store(columns + column * vector_words / column_scale, ~bits{});
}

/// Ones from bit `lane` on.
SSJOIN_INLINE bits lanes_from(std::size_t lane) { return load(&rising_edges[lane % 8][64 - lane / 8]); }

/// Enough to count so far, of the numbers that `add_columns` has code for.
SSJOIN_INLINE std::size_t planes_for(std::uint32_t fatal_miss) {
  const auto planes = std::max<std::size_t>(static_cast<std::size_t>(std::bit_width(fatal_miss - 1)), 3);
  return planes <= 6 ? planes : planes <= 8 ? 8 : planes <= 12 ? 12 : most_planes;
}

SSJOIN_TARGET inline std::size_t start_counters(std::span<const lane_step> steps, std::uint64_t* start) {
  std::uint32_t most = 1;
  for (const lane_step& step : steps) most = std::max(most, step.fatal_miss);
  const std::size_t planes = planes_for(most);

  // A counter starts `fatal_miss` short of overflowing into the plane of dead lanes, which lies on top.
  std::memset(start, 0, (planes + 1) * sizeof(bits));
  std::uint32_t previous = 0;
  for (const lane_step& step : steps) {
    assert(step.first <= 8 * sizeof(bits) && (&step == steps.data() || (&step)[-1].first <= step.first));
    const std::uint32_t value = (1U << planes) - step.fatal_miss;
    const bits later = lanes_from(step.first);
    for (std::uint32_t changed = value ^ previous; changed != 0; changed &= changed - 1) {
      std::uint64_t* plane = start + static_cast<std::size_t>(std::countr_zero(changed)) * vector_words;
      store(plane, load(plane) ^ later);
    }
    previous = value;
  }
  return planes;
}

SSJOIN_TARGET inline bounds_result start_by_bounds(const bounds_job& request, std::uint64_t* start) {
  const bounds_job job = request;
  const floats too_many = floats{} + static_cast<float>(job.probe_size + 1);
  ints latest{};
  for (std::size_t lane = 0; lane < job.lanes; lane += vector_ints) {
    const floats own =
        reinterpret_cast<floats>(load(job.bounds + lane)) * reinterpret_cast<floats>(load(job.bases + lane));
    const floats others = reinterpret_cast<floats>(load(job.probe_bases + lane)) * job.probe_bound;
    floats least = own < others ? own : others;
    least = least < too_many ? least : too_many;
    ints need = __builtin_convertvector(least, ints);
    need -= (__builtin_convertvector(need, floats) < least) | (need == 0);
    const ints fatal = (job.probe_size + 1 - need) & (need <= as_ints(load(job.remaining + lane)));
    store(job.fatal_misses + lane, reinterpret_cast<bits>(fatal));
    latest = fatal > latest ? fatal : latest;
  }
  std::int32_t most = 0;
  for (std::size_t lane = 0; lane < vector_ints; ++lane) most = latest[lane] > most ? latest[lane] : most;
  if (most == 0) return {};

  const std::size_t planes = planes_for(static_cast<std::uint32_t>(most));
  for (std::size_t word = 0; word < vector_words; ++word) {
    const std::size_t lanes = std::min<std::size_t>(job.lanes - std::min(job.lanes, 64 * word), 64);
    for (std::size_t plane = 0; plane <= planes; ++plane) {
      // A counter starts at 2^planes - fatal, whose top bit is set just if the lane is dead.
      std::uint64_t ones = plane == planes && lanes < 64 ? ~std::uint64_t{0} << lanes : 0;
      const std::int32_t* const fatal = job.fatal_misses + 64 * word;
      for (std::size_t lane = 0; lane < lanes; lane += vector_ints) {
        ones |= std::uint64_t{at_most(as_ints(((1U << planes) - load(fatal + lane)) << (31 - plane)), ints{} - 1)}
                << lane;
      }
      start[plane * vector_words + word] = ones;
    }
  }
  return {planes, static_cast<std::uint32_t>(most)};
}

SSJOIN_INLINE bits column_at(const std::uint64_t* columns, std::uint16_t scaled_index) {
  return load(reinterpret_cast<const char*>(columns) + scaled_index * (sizeof(bits) / column_scale));
}

template <std::size_t Planes>
struct counters {
  static constexpr bool in_registers = Planes <= 12;

  bits plane[Planes];  // NOLINT(modernize-avoid-c-arrays): a template argument would lose the vector attribute
  bits dead;

  SSJOIN_INLINE void load_planes(const std::uint64_t* from) {
    if constexpr (in_registers) {
      SSJOIN_UNROLL(12)
      for (std::size_t k = 0; k < Planes; ++k) plane[k] = load(from + k * vector_words);
    } else {
      std::memcpy(plane, from, sizeof plane);
    }
  }

  SSJOIN_INLINE void store_planes(std::uint64_t* to) const {
    if constexpr (in_registers) {
      SSJOIN_UNROLL(12)
      for (std::size_t k = 0; k < Planes; ++k) store(to + k * vector_words, plane[k]);
    } else {
      std::memcpy(to, plane, sizeof plane);
    }
  }

  SSJOIN_INLINE void ripple(std::size_t k, bits& carry) {
    plane[k] ^= carry;
    carry &= ~plane[k];
  }

  /// Adds four columns, and returns the carries out of the lowest plane.
  SSJOIN_INLINE bit_pair add_four(const std::uint64_t* columns, const std::uint16_t* which) {
    return add_pairs(plane[0], pair_of(column_at(columns, which[0]), column_at(columns, which[1])),
                     pair_of(column_at(columns, which[2]), column_at(columns, which[3])));
  }

  SSJOIN_INLINE void add_round(const std::uint64_t* columns, const std::uint16_t* which) {
    const bit_pair first = add_four(columns, which);
    bits carry = add_pair(plane[2], add_pairs(plane[1], first, add_four(columns, which + 4)));
    if constexpr (in_registers) {
      SSJOIN_UNROLL(12)
      for (std::size_t k = 3; k < Planes; ++k) ripple(k, carry);
    } else {
      for (std::size_t k = 3; k < Planes; ++k) ripple(k, carry);
    }
    dead |= carry;
  }
};

// No branch here depends on the data. Each probe's state is written over the last dead one's, and only those that
// are left go on to a further round, so the processor keeps several probes in flight.
template <std::size_t Planes>
SSJOIN_TARGET column_result add_columns_in(const column_job& request) {
  const column_job job = request;  // The stores below could alias the caller's copy.
  const std::size_t summed = job.rounds * round_columns;
  const std::size_t stride = summed + job.vetoes;
  const std::size_t blind = job.blind_rounds * round_columns;
  counters<Planes> start;
  start.load_planes(job.start);
  start.dead = load(job.start + Planes * vector_words);

  std::size_t live = 0;
  for (std::size_t probe = 0; probe < job.count; ++probe) {
    const std::uint16_t* which = job.probes + probe * stride;
    counters<Planes> sum = start;
    if (job.first_lanes != nullptr) sum.dead |= ~lanes_from(job.first_lanes[probe]);
    for (std::size_t at = summed; at < stride; ++at) {
      sum.dead |= ~column_at(job.columns, which[at] >= job.first_own_column ? which[at] : column_map::always_lacked);
    }
    for (std::size_t at = 0; at < blind; at += round_columns) sum.add_round(job.columns, which + at);
    if (blind < summed || job.keeps_counters) sum.store_planes(job.saved + live * Planes * vector_words);
    store(job.masks + live * vector_words, ~sum.dead);
    job.survivors[live] = static_cast<std::uint32_t>(probe);
    live += any(~sum.dead) ? 1U : 0U;
  }
  const std::size_t after_blind = live;
  std::size_t rounds = job.count * job.blind_rounds;
  for (std::size_t at = blind; at < summed && live != 0; at += round_columns) {
    const std::size_t before = live;
    rounds += before;
    live = 0;
    for (std::size_t slot = 0; slot < before; ++slot) {
      const std::uint32_t probe = job.survivors[slot];
      counters<Planes> sum;
      sum.load_planes(job.saved + slot * Planes * vector_words);
      sum.dead = ~load(job.masks + slot * vector_words);
      sum.add_round(job.columns, job.probes + probe * stride + at);
      sum.store_planes(job.saved + live * Planes * vector_words);
      store(job.masks + live * vector_words, ~sum.dead);
      job.survivors[live] = probe;
      live += any(~sum.dead) ? 1U : 0U;
    }
  }
  return {live, after_blind, rounds};
}

SSJOIN_TARGET inline column_result add_columns(const column_job& job) {
  assert(job.blind_rounds >= 1 && job.blind_rounds <= job.rounds && job.planes <= most_planes);
  switch (job.planes) {
    case 3: return add_columns_in<3>(job);
    case 4: return add_columns_in<4>(job);
    case 5: return add_columns_in<5>(job);
    case 6: return add_columns_in<6>(job);
    case 8: return add_columns_in<8>(job);
    case 12: return add_columns_in<12>(job);
    default: return add_columns_in<most_planes>(job);
  }
}
