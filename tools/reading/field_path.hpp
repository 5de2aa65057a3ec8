// Paths such as `messages[role=user].content`, through nested values of JSON or of Arrow.
#pragma once

#include <algorithm>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "flags/values.hpp"

namespace ssjoin::cli {

struct path_step {
  enum class kind : std::uint8_t { field, item_at, item_with };

  kind takes = kind::field;
  std::string name{};
  /// What the item's field of that name must be.
  std::string value{};
  /// From the end if it is negative.
  std::int64_t place = 0;
};

/// Takes what follows the first name of a path, such as `[0].text`. Nothing if it is no path.
inline std::optional<std::vector<path_step>> steps_of(std::string_view path) {
  using enum path_step::kind;
  std::vector<path_step> steps;
  while (!path.empty()) {
    const bool selects = path.starts_with('[');
    const std::size_t end = selects ? path.find(']') : std::min(path.find_first_of(".[", 1), path.size());
    if ((!selects && !path.starts_with('.')) || end == std::string_view::npos) return std::nullopt;
    const std::string inner(path.substr(1, end - 1));
    path.remove_prefix(end + (selects ? 1 : 0));
    const std::size_t equals = inner.find('=');
    if (!selects) {
      steps.push_back({field, inner});
    } else if (const auto place = whole_number<std::int64_t>(inner)) {
      steps.push_back({.takes = item_at, .place = *place});
    } else if (equals != std::string::npos) {
      const std::string value = inner.substr(equals + 1);
      const bool quoted = value.size() >= 2 && value.front() == value.back() && (value[0] == '"' || value[0] == '\'');
      steps.push_back({item_with, inner.substr(0, equals), quoted ? value.substr(1, value.size() - 2) : value});
    } else {
      return std::nullopt;
    }
  }
  return steps;
}

template <class Value>
concept nested_value = requires(const Value value, std::string_view name, std::string& scratch, void (*visit)(Value)) {
  { value.is_null() || value.is_list() || value.is_object() } -> std::same_as<bool>;
  value.for_each_item(visit);
  // Null if the object lacks it.
  { value.member(name) } -> std::same_as<Value>;
  // Empty unless it is a single value.
  { text_of(value, scratch) } -> std::same_as<std::string_view>;
};

inline void append_spaced(std::string& joined, std::string_view text) {
  joined.append(joined.empty() || text.empty() ? "" : " ").append(text);
}

/// In chat logs, the field of this name is a string or a list of parts, such as `{"type":"text","text":"Hello"}`.
inline bool is_message_content(std::string_view path) noexcept {
  return path == "content" || path.ends_with(".content");
}

/// Nothing unless the value is such a list. Parts without text, such as images, add none.
template <nested_value Value>
std::optional<std::string> text_of_parts(const Value& value) {
  std::string joined;
  std::string scratch;
  bool has_parts = false;
  bool has_others = false;
  if (!value.is_list()) return std::nullopt;
  value.for_each_item([&](const Value& item) {
    has_others = has_others || (!item.is_object() && !item.is_null());
    if (!item.is_object()) return;
    const Value text = item.member("text");
    has_parts = has_parts || !text.is_null() || !item.member("type").is_null();
    append_spaced(joined, text_of(text, scratch));
  });
  if (!has_parts || has_others) return std::nullopt;
  return joined;
}

/// Gives `take` what lies at the end of the path. A step to a field passes through lists.
template <nested_value Value, std::invocable<const Value&> Take>
void follow(const Value& value, std::span<const path_step> steps, const Take& take) {
  using enum path_step::kind;
  if (value.is_null()) return;
  if (steps.empty()) return take(value);
  const path_step& step = steps.front();
  if (value.is_object() && step.takes == field) return follow(value.member(step.name), steps.subspan(1), take);
  if (!value.is_list()) return;
  std::int64_t place = 0;
  if (step.place < 0) value.for_each_item([&](const Value&) { --place; });
  std::string scratch;
  value.for_each_item([&](const Value& item) {
    if (step.takes == field) return follow(item, steps, take);
    const bool chosen = step.takes == item_at
                            ? place++ == step.place
                            : item.is_object() && text_of(item.member(step.name), scratch) == step.value;
    if (chosen) follow(item, steps.subspan(1), take);
  });
}

/// Gives `take` each value within a list, at any depth, or else the value itself.
template <nested_value Value, std::invocable<const Value&> Take>
void flatten(const Value& value, const Take& take) {
  if (!value.is_list()) return take(value);
  value.for_each_item([&](const Value& item) { flatten(item, take); });
}

}  // namespace ssjoin::cli
