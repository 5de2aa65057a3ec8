#include "commands.hpp"

#include <algorithm>
#include <cstdio>
#include <functional>
#include <memory>
#include <span>
#include <string>
#include <vector>

#include "flags/arguments.hpp"
#include "job/job.hpp"
#include "process/inputs.hpp"
#include "process/process.hpp"
#include "writing/output_file.hpp"
#include "writing/results.hpp"
#include "writing/write_back.hpp"

namespace ssjoin::cli {
namespace {

constexpr const char* examples = R"(Examples:
  ssjoin join baskets.txt -t 0.8
      Pairs of lines with a Jaccard similarity of 0.8 or more.
  ssjoin join baskets.csv --delimiter , -t 2/3 --count
      The number of such pairs, where commas separate the tokens.
  ssjoin join ours.csv theirs.csv --column name --right-column title -t 0.6 --show
      Match two tables by the 3-grams of a column, and show the text.
  ssjoin join ours.csv theirs.csv --column name -m cosine --weights idf -t 0.3 --one-to-one --how left --add-all
      Our table, with the columns of each row's partner beside it.
  ssjoin join ours.csv theirs.csv --column name --id id --same postcode -t 0.3 --top 1
      The best match for each of our rows, among those with the same postcode.
  ssjoin cluster posts.jsonl.gz --column text --tokens shingle:3 -t 0.8 --keep-first -o unique.jsonl
      Drop near duplicates.
  ssjoin cluster dataset/ --column text --tokens shingle:5 -t 0.8 --keep longest --removed removed.csv -o clean/
      The same for a folder of Parquet files, keeping the longest of each cluster and listing the others.
  ssjoin join new/ seen/ --column text --tokens shingle:5 -t 0.8 --how anti -o fresh/
      The records in the files of one folder that match none in another.

Exit status: 0 on success, 2 for bad usage or input, 1 for any other failure.)";

/// The answer goes to one file or stream, or for an input of many files that is written back, to a folder.
class one_process final : public front_end {
 public:
  explicit one_process(const settings& chosen) noexcept : chosen_(chosen) {}

  void open(std::span<const input> inputs) override {
    if (chosen_.writes_back()) {
      back_ = std::make_unique<cli::write_back>(chosen_, inputs);
    } else {
      out_ = std::make_unique<output_file>(chosen_.output.path);
    }
  }

  void read(std::span<input> inputs, reading how) override {
    read_inputs(inputs, how);
    check_tokens(chosen_, inputs);
    if (back_) back_->check();
  }

  output_file& rows() override { return *out_; }
  void commit_rows(const char* /*counted*/, std::uint64_t /*count*/) override { out_->commit(); }

  void print(const std::string& text) override {
    out_->write(text);
    out_->commit();
  }

  void write_back(const input& /*source*/, const std::vector<bool>& kept, std::size_t threads) override {
    back_->write(kept, threads);
  }

 private:
  const settings& chosen_;
  std::unique_ptr<output_file> out_;
  std::unique_ptr<cli::write_back> back_;
};

void answer(const settings& chosen) {
  one_process front(chosen);
  const auto [stats, read_seconds, total_seconds, written] = run_job(std::make_shared<communicator>(), chosen, front);
  if (!chosen.stats) return;
  const double write_seconds = std::max(0.0, total_seconds - read_seconds - stats.prepare_seconds - stats.join_seconds);
  std::fputs(statistics_json(stats, read_seconds, written + json_member("write_seconds", write_seconds)).c_str(),
             stderr);
}

}  // namespace

void run_command(int argc, const char* const* argv) {
  const parsed_arguments arguments = parse_arguments({"ssjoin", "Exact set similarity joins", examples}, argc, argv);
  if (arguments.settings) return answer(*arguments.settings);
  output_file("-").write(arguments.reply);
}

}  // namespace ssjoin::cli
