// check_answers ANSWERS FOLDER [MOST_PAIRS]: repeats the self-joins of a table of right answers, whose rows are
// "file measure threshold pairs checksum". Answers with more than MOST_PAIRS pairs are left out.
#include <atomic>
#include <fstream>
#include <iostream>
#include <optional>
#include <ssjoin/ssjoin.hpp>
#include <string>
#include <utility>

namespace {

struct checksum {
  static constexpr ssjoin::needs need = ssjoin::needs::pairs;

  struct collector {
    std::atomic<std::uint64_t> total{0};

    void add(std::size_t /*worker*/, const ssjoin::found_pairs& pairs) {
      std::uint64_t sum = 0;
      pairs.for_each_pair(
          [&](std::uint64_t left, std::uint64_t right) { sum += ((left + 1) * 1000003) ^ (right + 1); });
      total += sum;
    }
    [[nodiscard]] std::uint64_t finish() const { return total; }
  };
  static collector start(const ssjoin::job& /*join*/) { return {}; }
};

ssjoin::measure_kind kind_named(const std::string& name) {
  using enum ssjoin::measure_kind;
  for (const auto kind : {jaccard, cosine, dice, overlap, containment, overlap_coefficient}) {
    if (name_of(kind) == name) return kind;
  }
  throw std::invalid_argument("unknown measure " + name);
}

}  // namespace

int main(int argc, char** argv) {
  if (argc < 3) return 2;
  const std::uint64_t most_pairs = argc > 3 ? std::stoull(argv[3]) : UINT64_MAX;
  std::ifstream answers(argv[1]);
  std::string file;
  std::getline(answers, file);
  std::string loaded;
  std::optional<ssjoin::prepared<std::int32_t>> sets;
  std::string measure;
  double threshold = 0;
  int right = 0;
  int wrong = 0;
  for (std::uint64_t pairs = 0, sum = 0; answers >> file >> measure >> threshold >> pairs >> sum;) {
    if (pairs > most_pairs) continue;
    if (std::exchange(loaded, file) != file || !sets) {
      ssjoin::text::dictionary ids;
      sets = ssjoin::prepare(ssjoin::text::read_sets(std::string(argv[2]) + "/" + file + ".txt", ids));
    }
    ssjoin::statistics stats;
    const ssjoin::joiner<ssjoin::filter::signature, ssjoin::verifier::cpu, checksum> joiner;
    const std::uint64_t found = joiner.self_join(*sets, {kind_named(measure), threshold}, {.stats = &stats});
    const bool same = found == sum && stats.pairs == pairs;
    ++(same ? right : wrong);
    if (!same)
      std::cout << file << ' ' << measure << ' ' << threshold << ": " << stats.pairs << " pairs for " << pairs << '\n';
  }
  std::cout << right << " answers right, " << wrong << " wrong\n";
  return wrong == 0 && right > 0 && answers.eof() ? 0 : 1;
}
