#pragma once

#include <cstddef>
#include <span>
#include <string>
#include <vector>

#include <ssjoin/communicator.hpp>

namespace ssjoin::cli {

/// Collective. The texts of each rank, which must hold no NUL.
inline std::vector<std::vector<std::string>> all_texts(communicator& ranks, std::span<const std::string> own) {
  std::string joined;
  for (const std::string& text : own) joined.append(text).push_back('\0');
  std::vector<std::vector<std::string>> texts;
  for (const std::string& message : ranks.all_to_all(std::vector(ranks.size(), joined))) {
    std::vector<std::string>& theirs = texts.emplace_back();
    for (std::size_t at = 0; at < message.size(); at += theirs.back().size() + 1) theirs.emplace_back(&message[at]);
  }
  return texts;
}

}  // namespace ssjoin::cli
