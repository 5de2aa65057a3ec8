#pragma once

#include <stdexcept>

namespace ssjoin {

/// Thrown in place of a result when `options::stop` ends a join.
class stopped : public std::runtime_error {
 public:
  stopped() : std::runtime_error("the join was stopped before it finished") {}
};

}  // namespace ssjoin
