#include "engine.hpp"

#include <atomic>
#include <mutex>
#include <new>
#include <optional>
#include <ssjoin/output/best.hpp>
#include <ssjoin/output/clusters.hpp>
#include <ssjoin/ssjoin.hpp>
#include <stdexcept>
#include <utility>

#include "chosen_policies.hpp"
#include "process.hpp"
#include "results.hpp"

namespace ssjoin::cli {
namespace {

/// `output::select`, but it throws `std::bad_alloc` before the system would kill the process for its memory.
struct select_within_memory {
  static constexpr needs need = needs::scores;

  class collector {
   public:
    explicit collector(const job& join) : sorter_(output::select::start(join)) {}

    void add(std::size_t worker, const found_pairs& pairs) {
      constexpr std::uint64_t peak_bytes_of_pair = 44;  // With a tenth to spare.
      constexpr std::uint64_t not_worth_asking = std::uint64_t{16} << 20;
      const std::uint64_t needed = (pairs_ += pairs.size()) * peak_bytes_of_pair;
      if (needed > not_worth_asking) {
        std::call_once(asked_, [this] { available_ = available_memory(); });
        if (needed > available_) throw std::bad_alloc();
      }
      sorter_.add(worker, pairs);
    }

    std::vector<match> finish() { return sorter_.finish(); }

   private:
    decltype(output::select::start(std::declval<const job&>())) sorter_;
    std::atomic<std::uint64_t> pairs_{0};
    std::once_flag asked_;
    std::uint64_t available_ = 0;
  };

  static collector start(const job& join) { return collector(join); }
};

}  // namespace

void chosen_filter::run(const pass& pairs, filter_context& context) const {
  switch (settings.filter) {
    case filter_kind::signature: return filter::signature{.scan = settings.scan}.run(pairs, context);
    case filter_kind::all_pairs: return filter::all_pairs::run(pairs, context);
    case filter_kind::ppjoin: return filter::ppjoin::run(pairs, context);
    case filter_kind::group_join: return filter::group_join::run(pairs, context);
  }
}

#ifdef SSJOIN_CLI_HAS_CUDA
bool built_with_cuda() noexcept { return true; }
#else
bool built_with_cuda() noexcept { return false; }

any_session start_device_verifier(const verifier_settings& /*settings*/, const job& /*join*/) {
  throw std::invalid_argument("this program was built without CUDA");
}
#endif

any_session chosen_verifier::start(const job& join) const {
  return settings.kind == verifier_kind::cpu ? any_session(verifier::cpu{}, join)
                                             : start_device_verifier(settings, join);
}

std::string version_text() {
  return std::string(version) + " (instruction set: " + std::string(instruction_set()) +
         ", CUDA: " + (built_with_cuda() ? "yes" : "no") + ")";
}

struct engine::state {
  const settings& chosen;
  std::vector<prepared<std::int32_t>> sides{};
  std::vector<std::vector<std::optional<std::string_view>>> keys{};

  template <output_policy Output>
  [[nodiscard]] auto join(Output output, const options& run) const {
    const joiner policies{chosen_filter{chosen.engine}, chosen_verifier{chosen.engine.verifier}, output};
    if (!keys.empty()) {
      const auto side = [this](std::size_t number) { return keyed(sides[number], keys[number]); };
      return sides.size() == 1 ? policies.self_join(side(0), chosen.similarity, run)
                               : policies.join(side(0), side(1), chosen.similarity, run);
    }
    return sides.size() == 1 ? policies.self_join(sides[0], chosen.similarity, run)
                             : policies.join(sides[0], sides[1], chosen.similarity, run);
  }
};

engine::engine(const settings& chosen, std::vector<engine_input> inputs) {
  state ready{chosen};
  if (inputs.size() == 1) {
    ready.sides = {prepare(inputs[0].sets, chosen.options)};
  } else {
    const auto [left, right] = prepare(inputs[0].sets, inputs[1].sets, chosen.options);
    ready.sides = {left, right};
  }
  if (chosen.inputs.front().same) {
    for (const engine_input& input : inputs) {
      auto& keys = ready.keys.emplace_back();
      for (const std::string_view key : input.keys) keys.push_back(key.empty() ? std::nullopt : std::optional(key));
    }
  }
  inputs.clear();
  state_ = std::make_unique<const state>(std::move(ready));
}

engine::~engine() = default;

std::uint64_t engine::count(const options& run) const { return state_->join(output::count{}, run); }

std::vector<match> engine::select(const options& run) const try {
  return state_->join(select_within_memory{}, run);
} catch (const std::bad_alloc&) {
  throw std::runtime_error(
      "out of memory: there are too many pairs to sort. --unordered writes them as they are found, and --count counts "
      "them");
}

std::uint64_t engine::stream(const written_pairs& output, const options& run) const {
  return state_->join(output, run);
}

std::vector<match> engine::best(const options& run) const {
  return state_->join(output::best{.k = state_->chosen.top}, run);
}

std::vector<std::uint64_t> engine::clusters(const options& run) const { return state_->join(output::clusters{}, run); }

}  // namespace ssjoin::cli
