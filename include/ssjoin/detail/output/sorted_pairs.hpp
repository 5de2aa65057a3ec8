// The Output of all pairs in order, however many there are. While they fit in the memory of one process it is
// `output::select`. The rest go through the Exchange in sorted runs.
#pragma once

#include <atomic>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <new>
#include <optional>
#include <span>
#include <ssjoin/detail/basics/radix_sort.hpp>
#include <ssjoin/detail/exchange/sorted_runs.hpp>
#include <ssjoin/detail/output/pair_sorter.hpp>
#include <ssjoin/pair_reader.hpp>
#include <vector>

namespace ssjoin::detail {

struct pair_order {
  bool operator()(const match& a, const match& b) const noexcept {
    return a.left != b.left ? a.left < b.left : a.right < b.right;
  }
};

struct sorted_pairs {
  static constexpr needs need = needs::scores;
  static constexpr bool any_row_count = true;

  workspace& space;
  /// This rank's left rows.
  std::size_t rows;
  /// The caller will hold them all, so it throws `std::bad_alloc` as soon as they would not fit.
  bool held = false;

  class collector {
   public:
    collector(const job& join, const sorted_pairs& output)
        : output_(output),
          runs_(std::make_shared<sorted_runs<match, pair_order>>(output.space, row_owners(output.space, output.rows),
                                                                 pair_order{})),
          unsorted_(join.workers) {
      if (output.space.ranks.size() == 1 && output.space.tuned.first_row == 0) sorter_.emplace(join);
    }

    [[nodiscard]] std::uint64_t reserved_bytes() const { return output_.space.for_results() / 2; }

    void add(std::size_t worker, const found_pairs& pairs) {
      constexpr std::uint64_t peak_bytes_of_pair = 44;  // With a tenth to spare.
      const workspace& own = output_.space;
      const std::uint64_t count = pairs_ += pairs.size();
      if (sorter_ && count * peak_bytes_of_pair <= own.for_results(count * peak_bytes_of_pair))
        return sorter_->add(worker, pairs);
      if (output_.held) own.check_result(count);
      std::vector<match>& run = unsorted_[worker].value;
      const std::size_t longest = own.for_buffers() / sizeof(match) / unsorted_.size() + 1;
      pairs.for_each_match([&](const match& pair) {
        run.push_back(pair);
        if (run.size() >= longest) flush(run);
      });
    }

    pair_reader finish() {
      for (auto& [run] : unsorted_) flush(run);
      unsorted_.clear();
      if (sorter_) runs_->add_or_hold(sorter_->finish());
      const std::uint64_t count = runs_->deliver();
      if (output_.held && !runs_->holds_all()) output_.space.check_result(count);
      return {[runs = runs_] { return runs->next(); }, count, sorter_ && runs_->holds_all()};
    }

   private:
    void flush(std::vector<match>& run) {
      buffer<match> scratch;
      radix_sort(std::span(run), scratch, [](const match& pair) { return pair.right; });
      radix_sort(std::span(run), scratch, [](const match& pair) { return pair.left; });
      runs_->add(run);
      run.clear();
    }

    const sorted_pairs& output_;
    std::shared_ptr<sorted_runs<match, pair_order>> runs_;
    std::optional<pair_sorter> sorter_;
    fixed_array<padded<std::vector<match>>> unsorted_;
    std::atomic<std::uint64_t> pairs_{0};
  };

  [[nodiscard]] collector start(const job& join) const { return {join, *this}; }
};

}  // namespace ssjoin::detail
