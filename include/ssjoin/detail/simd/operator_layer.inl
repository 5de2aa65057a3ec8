// The operations that need only the compiler's vector operators, for instruction sets with nothing better.

/// Two bits of one weight, as one of them and their exclusive or. Adders that pass on their carries in this form take
/// four operations each, not five (Demenkov, Kojevnikov, Kulikov and Yaroslavtsev, 2010).
struct bit_pair {
  bits one;
  bits odd;
};

SSJOIN_INLINE bit_pair pair_of(bits a, bits b) { return {a, a ^ b}; }

/// A full adder: `sum` keeps the low bit, and the high bit is returned.
SSJOIN_INLINE bits add_pair(bits& sum, bit_pair added) {
  const bits unequal = added.odd | (added.one ^ sum);
  sum ^= added.odd;
  return unequal ^ sum;
}

/// Two of them in a row.
SSJOIN_INLINE bit_pair add_pairs(bits& sum, bit_pair first, bit_pair second) {
  const bits unequal = first.odd | (first.one ^ sum);
  const bits between = sum ^ first.odd;
  sum = between ^ second.odd;
  return {unequal ^ between, unequal ^ ((second.one ^ between) & ~second.odd)};
}

SSJOIN_INLINE std::uint32_t at_most(ints a, ints b) { return true_lanes(a <= b); }

SSJOIN_INLINE std::uint32_t not_above(bits values, std::uint32_t bound) { return true_lanes(values <= bound); }

SSJOIN_INLINE bits count_if_above(bits counts, ints values, std::int32_t bound) {
  return counts - reinterpret_cast<bits>(values > bound);
}

/// Subtracts where `word` has the one bit of `bit`.
SSJOIN_INLINE ints subtract_if(ints sums, bits word, bits bit, std::int32_t amount) {
  return sums - (((word & bit) == bit) & amount);
}

/// The lanes that have equalled any value so far.
struct equal_lanes {
  ints marked;

  SSJOIN_INLINE void mark(bits values, std::uint32_t value) { marked |= values == value; }
  [[nodiscard]] SSJOIN_INLINE std::uint32_t mask() const { return true_lanes(marked); }
};
