#pragma once

#include <functional>
#include <ssjoin/policies.hpp>
#include <stdexcept>
#include <utility>

namespace ssjoin::filter {

/// Holds any Filter that can be copied, for a choice at run time.
class any {
 public:
  template <filter_policy Filter>
  any(Filter filter)
      : is_default_(detail::is_default(filter)),
        run_([filter = std::move(filter)](const pass& pairs, const pass* mirror, filter_context& context) {
          if (!pairs.sets().weighted()) {
            detail::run_filter(filter, pairs, mirror, context);
          } else if constexpr (weighted_filter<Filter>) {
            detail::run_filter(detail::filter_for_weights<Filter>{filter}, pairs, mirror, context);
          } else {
            throw std::invalid_argument("this Filter takes no weights, as it has no `run_weighted`");
          }
        }) {}

  using self_type = any;
  [[nodiscard]] bool is_default() const noexcept { return is_default_; }
  void run(const pass& pairs, filter_context& context) const { run_(pairs, nullptr, context); }
  void run_both(const pass& pairs, const pass& mirror, filter_context& context) const { run_(pairs, &mirror, context); }
  void run_weighted(const pass& pairs, filter_context& context) const { run_(pairs, nullptr, context); }

 private:
  bool is_default_;
  std::function<void(const pass&, const pass*, filter_context&)> run_;
};

static_assert(weighted_filter<any>);

}  // namespace ssjoin::filter
