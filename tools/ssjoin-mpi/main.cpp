// ssjoin-mpi: the command line, with the files and the work divided among the ranks of an MPI job.
#include <mpi.h>
#include <sys/resource.h>

#include <cstdint>
#include <cstdio>
#include <exception>
#include <functional>
#include <memory>
#include <ssjoin/mpi_communicator.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "flags/arguments.hpp"
#include "job/job.hpp"
#include "process/process.hpp"
#include "read_share.hpp"
#include "result_folder.hpp"
#include "shared_notes.hpp"
#include "writing/results.hpp"
#include "writing/write_back.hpp"

namespace ssjoin::cli {
namespace {

constexpr const char* examples = R"(Examples:
  mpirun -n 4 ssjoin-mpi cluster corpus/ --column text --tokens shingle:5 -t 0.8 --keep-first -o unique
      The folder unique gets each file without its near duplicates, and then the file _SUCCESS.
  mpirun -n 4 ssjoin-mpi join baskets.txt -t 0.8 -o pairs
      Each rank writes one file in the folder pairs. The file pairs/_SUCCESS appears once all are complete.
  mpirun -n 4 ssjoin-mpi join ours.txt theirs.txt --tokens qgram:3 -t 0.6 --count
      The number of similar pairs of lines between two files.

The flags are those of ssjoin, but -o names a folder. All ranks must see the same inputs and the same output folder.
It takes no standard input and no --shard.

Exit status: 0 on success, 2 for bad usage or input, 1 for any other failure.)";

bool prints(const settings& chosen) noexcept { return chosen.output.count || chosen.output.histogram; }

void check_for_ranks(const settings& chosen) {
  if (chosen.options.shard.count != 1)
    throw std::invalid_argument("the ranks divide the work among themselves, so they take no --shard");
  if (!prints(chosen) && (chosen.output.path.empty() || chosen.output.path == "-"))
    throw std::invalid_argument("the ranks write files of their own: name their folder with -o, or add --count");
}

/// Each rank reads a share of the files and writes its own in a folder. A count or a chart is rank 0's to write.
class many_ranks final : public front_end {
 public:
  many_ranks(communicator& ranks, const settings& chosen, shared_notes& notes) noexcept
      : ranks_(ranks), chosen_(chosen), notes_(notes) {}

  void open(std::span<const input> inputs) override {
    if (!prints(chosen_)) {
      folder_ = std::make_unique<result_folder>(ranks_, chosen_, inputs);
    } else if (ranks_.rank() == 0) {
      printed_ = std::make_unique<output_file>(chosen_.output.path);
    }
  }

  void read(std::span<input> inputs, reading how) override {
    read_share(ranks_, inputs, std::move(how));
    for (const read_file& file : inputs.front().files) {
      if (chosen_.writes_back()) check_lines_can_be_found(file);
    }
    notes_.print(ranks_);
  }

  output_file& rows() override { return folder_->own_part(); }
  void commit_rows(const char* counted, std::uint64_t count) override { folder_->commit_parts(counted, count); }

  void print(const std::string& text) override {
    if (!printed_) return;
    printed_->write(text);
    printed_->commit();
  }

  void write_back(const input& source, const std::vector<bool>& kept, std::size_t threads) override {
    folder_->write_back(source, kept, threads);
  }

 private:
  communicator& ranks_;
  const settings& chosen_;
  shared_notes& notes_;
  std::unique_ptr<result_folder> folder_;
  std::unique_ptr<output_file> printed_;
};

/// Counts are sums over the ranks. Times and memory are those of the rank that took the most.
void print_statistics(const communicator& ranks, job_report report) {
  auto& [stats, read_seconds, total_seconds, written] = report;
  std::uint64_t bytes_sent = ranks.bytes_sent();
  for (std::uint64_t* count : {&stats.pairs, &stats.tested, &stats.candidates, &stats.proven, &stats.chunks,
                               &stats.route.spilled_bytes, &stats.route.pruned, &stats.route.copies, &bytes_sent}) {
    *count = ranks.sum(*count);
  }
  stats.route.by_size = ranks.any(stats.route.by_size);
  stats.route.by_key = ranks.any(stats.route.by_key);
  rusage usage{};
  getrusage(RUSAGE_SELF, &usage);
  const auto seconds = [](timeval time) {
    return static_cast<double>(time.tv_sec) + 1e-6 * static_cast<double>(time.tv_usec);
  };
  double cpu_seconds = seconds(usage.ru_utime) + seconds(usage.ru_stime);
  double peak_bytes = 1024.0 * static_cast<double>(usage.ru_maxrss);
  for (double* most : {&stats.prepare_seconds, &stats.join_seconds, &stats.filter_seconds, &stats.copy_seconds,
                       &stats.kernel_seconds, &read_seconds, &total_seconds, &cpu_seconds, &peak_bytes}) {
    *most = ranks.most(*most);
  }
  const std::string more = written + json_member("total_seconds", total_seconds) +
                           json_member("cpu_seconds", cpu_seconds) + json_member("peak_bytes", peak_bytes) +
                           json_member("sent_bytes", static_cast<double>(bytes_sent)) +
                           json_member("ranks", static_cast<double>(ranks.size()));
  if (ranks.rank() == 0) std::fputs(statistics_json(stats, read_seconds, more).c_str(), stderr);
}

void answer(const std::shared_ptr<communicator>& ranks, const settings& chosen, shared_notes& notes) {
  many_ranks front(*ranks, chosen, notes);
  job_report report = run_job(ranks, chosen, front);
  ranks->together([&] {
    notes.print(*ranks);
    if (chosen.stats) print_statistics(*ranks, std::move(report));
  });
}

/// Called on every rank while it handles its exception. The lowest that has a cause to tell does so for all.
int report_once(communicator& ranks, bool knows_cause, shared_notes& notes) {
  const std::uint64_t speaker = ranks.reduced(knows_cause ? ranks.rank() : ranks.size(), communicator::reduction::min);
  if (speaker != ranks.rank()) return static_cast<int>(ranks.sum(0));
  notes.print_own();
  return static_cast<int>(ranks.sum(static_cast<std::uint64_t>(report_failure("ssjoin-mpi"))));
}

int run(int argc, const char* const* argv) {
  const auto all = std::make_shared<mpi::communicator>(MPI_COMM_WORLD);
  communicator& ranks = *all;
  shared_notes notes;
  try {
    const parsed_arguments arguments = ranks.together([&] {
      parsed_arguments own = parse_arguments(
          {"ssjoin-mpi", "Exact set similarity joins across the ranks of an MPI job", examples}, argc, argv);
      if (own.settings) check_for_ranks(*own.settings);
      if (!own.settings && ranks.rank() == 0) output_file("-").write(own.reply);
      return own;
    });
    if (arguments.settings) answer(all, *arguments.settings, notes);
    return 0;
  } catch (const mpi::rank_failed&) {
    return report_once(ranks, false, notes);
  } catch (...) {
    return report_once(ranks, true, notes);
  }
}

}  // namespace
}  // namespace ssjoin::cli

int main(int argc, char** argv) {
  ssjoin::cli::reserve_standard_streams();
  int thread_level = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &thread_level);
  ssjoin::cli::handle_signals();
  const int status = ssjoin::cli::run(argc, argv);
  MPI_Finalize();
  return status;
}
