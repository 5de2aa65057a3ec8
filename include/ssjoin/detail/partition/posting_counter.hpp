// Counts the postings that each two records share. The pairs of a long list of postings are not counted: its token is
// taken to be shared with any other record, and the list goes by its last member.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>
#include <unordered_map>
#include <utility>
#include <vector>

#include <ssjoin/detail/exchange/entry_grouper.hpp>
#include <ssjoin/detail/partition/prefix_postings.hpp>

namespace ssjoin::detail {

/// Some of the postings that two records share, for the owner of the one whose prefix ends first.
struct shared_postings {
  std::uint32_t row;
  /// The other record or the long list, with the count in place of its step.
  packed_member packed;

  static constexpr std::uint32_t most_count = 255;

  [[nodiscard]] std::uint32_t count() const noexcept { return packed[1] >> 24; }
  [[nodiscard]] list_member other() const noexcept { return std::bit_cast<list_member>(packed).at_step(0); }

  [[nodiscard]] std::uint32_t key() const noexcept {
    return static_cast<std::uint32_t>(mix(other().bits + (std::uint64_t{row} << 32)));
  }
};

class posting_counter {
 public:
  /// Collective, as is `count`. Each thread may use `capacity` bytes, and `pairs` has the buckets of `bounds`.
  posting_counter(prefix_postings& postings, const row_owners& owners, const prefix_rule& rule, std::uint64_t capacity,
                  exchange& pairs, thread_team& team)
      : postings_(postings),
        owners_(owners),
        self_(rule.self),
        capacity_(capacity),
        space_(pairs.space()),
        team_(team),

        short_lists_(space_, postings.buckets, run_list::stored, prefix_postings::spools),
        out_(pairs, team.size(), postings.expected / 8, 0, postings.buffer_bytes),
        recent_(team.size()) {
    for (set_id own = 0; own < size_classes; ++own) {
      const auto reaches = [&](set_id other) {
        return within_reach(rule.similarity, size_range::of_class(own), size_range::of_class(other), rule.self);
      };
      reach_.push_back({first_failing({0, own}, [&](set_id other) { return !reaches(other); }),
                        first_failing({own, size_classes}, reaches)});
    }
    const std::uint64_t affordable = std::min(capacity / 8 / sizeof(recent_pair), postings.expected / 64);
    for (auto& [own] : recent_)
      own.slots.resize(std::bit_floor(std::min<std::uint64_t>(affordable, cost::parts::recent_pairs) + 1));
  }

  /// It frees the postings.
  void count(stage_progress progress) && {
    form_lists(progress.part(0.7));

    short_lists_.deliver();
    out_.run(team_, short_lists_.size(), sizeof(shared_postings) * postings_.expected / 2,
             [&](std::size_t bucket, std::size_t worker) {
               merge_lists(bucket, worker);
               short_lists_.drop(bucket);
               progress.part(0.3).finish_one_of(short_lists_.size());
             });
    for (std::size_t worker = 0; worker < team_.size(); ++worker) {
      for (const recent_pair& each : recent_[worker].value.slots) send(each, worker);
      for (const auto& [slot, each] : recent_[worker].value.waiting) send(each, worker);
    }
    out_.close();
  }

 private:
  /// Near copies share many lists, so each thread adds up the pairs that it has met lately.
  struct recent_pair {
    list_member one;
    list_member other;
    std::uint32_t count;
  };
  struct recent_pairs {
    struct waiting_pair {
      recent_pair* slot;
      recent_pair pair;
    };

    std::vector<recent_pair> slots;
    std::array<waiting_pair, 16> waiting;
    std::size_t turn;
  };

  void send(const recent_pair& own, std::size_t worker) {
    if (own.count == 0) return;
    const std::uint64_t number = owners_.first_of(0) + own.one.number();
    const std::size_t rank = owners_.owner(number);
    const auto row = static_cast<std::uint32_t>(number - owners_.first_of(rank));
    for (std::uint32_t rest = own.count, count = 0; (count = std::min(rest, shared_postings::most_count)) != 0;
         rest -= count) {
      out_.add_entry(worker, rank * postings_.buckets + row / postings_.rows_in_bucket,
                     shared_postings{row, std::bit_cast<packed_member>(own.other.at_step(count))});
    }
  }

  /// It fetches the pair's slot, and counts the pair that came some turns before.
  void add(list_member one, list_member other, std::uint32_t count, std::size_t worker) {
    recent_pairs& recent = recent_[worker].value;
    recent_pair* const slot = &recent.slots[mix(one.bits + 3 * other.bits) & (recent.slots.size() - 1)];
    prefetch(slot);
    const auto [own, due] =
        std::exchange(recent.waiting[recent.turn++ % recent.waiting.size()], {slot, {one, other, count}});
    if (own == nullptr) return;
    if (own->one != due.one || own->other != due.other || own->count + due.count < due.count)
      return send(std::exchange(*own, due), worker);
    own->count += due.count;
  }

  [[nodiscard]] bool may_match(list_member one, list_member other) const noexcept {
    if (one == other || (!self_ && one.side() == other.side())) return false;
    return one.side() == 0 ? reach_[one.size_class()].contains(other.size_class())
                           : reach_[other.size_class()].contains(one.size_class());
  }

  struct long_list {
    list_member last;
    std::array<std::uint64_t, 2> members_of_side{};

    void add(list_member more) noexcept {
      last = std::max(last, more);
      ++members_of_side[more.side()];
    }
  };

  /// By their hashes.
  using long_lists = std::unordered_map<std::uint32_t, long_list>;

  void add_to_long_list(list_member own, const long_list& list, std::size_t worker) {
    if (self_ || list.members_of_side[1 - own.side()] != 0) add(own, list.last.as_long_list(), 1, worker);
  }

  template <std::invocable<const listed_posting&> Visit>
  void for_each_posting(std::size_t bucket, const Visit& visit) const {
    spool::scratch scratch;
    postings_.lists.for_each_run(bucket, [&](const bucket_run& run) {
      for (const stored_posting& each : postings_.lists.read<stored_posting>(run, scratch)) visit(each.listed(run.tag));
    });
  }

  /// Pages from one template make lists that memory cannot hold. A sample finds those, and they are counted in passing.
  long_lists count_longest_lists(std::size_t bucket, std::size_t worker) {
    constexpr std::size_t samples = 256;
    const std::uint64_t every = postings_.lists.bytes(bucket) / sizeof(stored_posting) / samples + 1;
    long_lists found;
    std::uint64_t place = 0;
    for_each_posting(bucket, [&](const listed_posting& each) {
      if (mix(++place) % every == 0) found[each.hash];
    });
    const auto for_each_member = [&](const auto& visit) {
      for_each_posting(bucket, [&](const listed_posting& each) {
        if (const auto list = found.find(each.hash); list != found.end()) visit(each.member(), list->second);
      });
    };
    for_each_member([](list_member own, long_list& list) { list.add(own); });
    std::erase_if(found, [this](const auto& each) {
      return each.second.members_of_side[0] + each.second.members_of_side[1] <= space_.tuned.longest_counted_list;
    });
    for_each_member([&](list_member own, const long_list& list) { add_to_long_list(own, list, worker); });
    return found;
  }

  /// Most hashes are posted once, which two bits for each tell at less cost than sorting. Returns at most how many of
  /// a bucket's postings then have their second bit set.
  std::uint64_t mark_repeated(const exchange& lists, std::size_t bucket,
                              std::vector<std::array<std::uint64_t, 2>>& marks) const {
    const std::uint64_t postings = lists.bytes(bucket) / sizeof(stored_posting);
    marks.assign(std::bit_ceil(std::min(postings / 4, capacity_ / 128) + 1), {});
    std::uint64_t repeats = 0;
    lists.for_each<stored_posting>(
        bucket, [&repeats, words = marks.data(), mask = marks.size() - 1](const stored_posting& each) {
          auto& [once, twice] = words[each.hash() / 64 & mask];
          const std::uint64_t bit = std::uint64_t{1} << each.hash() % 64;
          repeats += (once & bit) != 0 ? 1 : 0;
          twice |= once & bit;
          once |= bit;
        });
    return std::min(2 * repeats, postings);
  }

  /// Sends each short list of more than a pair to the bucket of its first member, where those with the same members
  /// meet.
  void form_lists(stage_progress progress) {
    exchange& lists = postings_.lists;
    exchange_writer out(short_lists_, team_.size(), sizeof(list_member) * postings_.expected / 32, 0,
                        postings_.buffer_bytes / 2);
    std::atomic<std::size_t> next_bucket{0};
    team_.run(team_.size(), [&](std::size_t, std::size_t worker) {
      std::vector<list_member> members(space_.tuned.longest_counted_list + 1);
      const auto take_list = [&](std::span<const listed_posting> list) {
        if (list.size() >= members.size()) {
          long_list whole;
          for (const listed_posting& each : list) whole.add(each.member());
          for (const listed_posting& each : list) add_to_long_list(each.member(), whole, worker);
          return;
        }
        if (list.size() <= 2) {
          const auto [one, other] = std::minmax({list.front().member(), list.back().member()});
          if (may_match(one, other)) add(one, other, 1, worker);
          return;
        }
        std::ranges::transform(list, members.begin(), &listed_posting::member);
        std::sort(members.data(), members.data() + list.size());
        members[list.size()] = list_member::none();
        const std::size_t stream =
            pick_by_hash(static_cast<std::uint32_t>(mix(members[0].bits)), space_.ranks.size() * lists.size());
        out.add_to_stream(worker, stream, bytes_of<list_member>(std::span(members).first(list.size() + 1)));
      };
      entry_grouper<listed_posting> by_hash(space_, capacity_);
      std::vector<std::array<std::uint64_t, 2>> marks;
      for (std::size_t bucket = next_bucket++; bucket < lists.size(); bucket = next_bucket++) {
        team_.poll();
        const std::uint64_t repeated = mark_repeated(lists, bucket, marks);
        const long_lists counted = by_hash.holds(repeated) ? long_lists() : count_longest_lists(bucket, worker);
        const auto list_repeated = [&, words = marks.data(), mask = marks.size() - 1](const auto& take) {
          for_each_posting(bucket, [&, any_counted = !counted.empty()](const listed_posting& each) {
            if (any_counted && counted.contains(each.hash)) return;
            take(each, (words[each.hash / 64 & mask][1] >> each.hash % 64 & 1) != 0);
          });
        };
        by_hash(repeated, list_repeated, take_list);
        lists.drop(bucket);
        progress.finish_one_of(lists.size());
      }
    });
    out.close();
  }

  /// Near copies make many lists with the same members, whose pairs are then counted once.
  void merge_lists(std::size_t bucket, std::size_t worker) {
    code_table<std::string_view> codes;
    std::vector<std::uint32_t> counts;
    std::uint64_t held_bytes = 0;
    const auto count_pairs = [&] {
      std::vector<list_member> members;
      for (std::size_t code = 0; code < counts.size(); ++code) {
        members.clear();
        for (std::string_view rest = codes.keys()[code]; !rest.empty();) {
          const auto later = take_front<list_member>(rest);
          for (const list_member earlier : members) {
            if (may_match(earlier, later)) add(earlier, later, counts[code], worker);
          }
          members.push_back(later);
        }
      }
      codes = {};
      counts.clear();
      held_bytes = 0;
    };
    spool::scratch scratch;
    short_lists_.for_each_run(bucket, [&](const bucket_run& run) {
      const std::span<const list_member> all = short_lists_.read<list_member>(run, scratch);
      for (auto first = all.begin(), last = first; first != all.end(); first = last + 1) {
        last = std::find(first, all.end(), list_member::none());
        const std::string_view list = bytes_of(std::span(first, last));
        const std::uint32_t code = codes.code_of(list);
        if (code == counts.size()) {
          counts.push_back(0);
          held_bytes += list.size() + 32;
        }
        if (++counts[code] == ~std::uint32_t{0} || held_bytes > capacity_ / 4) count_pairs();
      }
    });
    count_pairs();
  }

  prefix_postings& postings_;
  const row_owners& owners_;
  bool self_;
  std::uint64_t capacity_;
  workspace& space_;
  thread_team& team_;

  /// For each class of sizes on the left, those on the right that it can match.
  std::vector<id_range> reach_;
  exchange short_lists_;
  exchange_writer out_;
  fixed_array<padded<recent_pairs>> recent_;
};

}  // namespace ssjoin::detail
