#pragma once

#include <set>
#include <string>
#include <utility>
#include <vector>

#include "job/all_texts.hpp"
#include "process/messages.hpp"

namespace ssjoin::cli {

/// Holds this rank's notes while it lives, so that a guess is told once however many ranks made it.
class shared_notes {
 public:
  shared_notes() noexcept { held_notes = &notes_; }
  shared_notes(const shared_notes&) = delete;
  shared_notes& operator=(const shared_notes&) = delete;
  ~shared_notes() { held_notes = nullptr; }

  /// Collective.
  void print(communicator& ranks) {
    const std::vector<std::vector<std::string>> all = all_texts(ranks, std::exchange(notes_, {}));
    std::set<std::string> of_lower_ranks;
    for (std::size_t rank = 0; rank < all.size() && ranks.rank() == 0; ++rank) {
      for (const std::string& text : all[rank]) {
        if (!of_lower_ranks.contains(gist_of(text))) notes_.push_back(text);
      }
      for (const std::string& text : all[rank]) of_lower_ranks.insert(gist_of(text));
    }
    print_own();
  }

  void print_own() {
    held_notes = nullptr;
    for (const std::string& text : std::exchange(notes_, {})) note(text);
    held_notes = &notes_;
  }

 private:
  /// Its first words, without the place and any numbers.
  static std::string gist_of(const std::string& text) {
    constexpr std::size_t telling_letters = 24;
    const std::size_t colon = text.find(": ");
    std::string gist = text.substr(colon == std::string::npos ? 0 : colon);
    std::erase_if(gist, [](char byte) { return byte < 'a' || byte > 'z' || byte == 's'; });  // Nor plurals.
    return gist.substr(0, telling_letters);
  }

  std::vector<std::string> notes_;
};

}  // namespace ssjoin::cli
