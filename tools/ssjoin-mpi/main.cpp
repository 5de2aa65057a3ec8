// ssjoin-mpi: the command line, with the files and the work divided among the ranks of an MPI job.
#include <mpi.h>
#include <sys/resource.h>

#include <cstdint>
#include <cstdio>
#include <exception>
#include <functional>
#include <memory>
#include <ssjoin/mpi_column_join.hpp>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "answers.hpp"
#include "flags/arguments.hpp"
#include "policies/policies.hpp"
#include "process/inputs.hpp"
#include "process/process.hpp"
#include "ranks.hpp"
#include "read_share.hpp"
#include "result_folder.hpp"
#include "shared_notes.hpp"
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
It takes no standard input, --input-format pairs, --one-to-one, --shard, or --linkage but single.

Exit status: 0 on success, 2 for bad usage or input, 1 for any other failure.)";

void refuse_if(bool holds, const char* reason) {
  if (holds) throw std::invalid_argument(reason);
}

bool prints(const settings& chosen) noexcept { return chosen.output.count || chosen.output.histogram; }

void check_for_ranks(const settings& chosen) {
  const output_settings& output = chosen.output;
  refuse_if(chosen.one_to_one,
            "--one-to-one takes all pairs in one order, best first, so it needs one process: use ssjoin, or --top");
  refuse_if(chosen.linkage != linkage::single,
            "this --linkage takes the records one after another, so it needs one process: use ssjoin");
  refuse_if(chosen.options.shard.count != 1, "the ranks divide the work among themselves, so they take no --shard");
  bool labelled = output.show;
  for (const input_settings& input : chosen.inputs) {
    refuse_if(input.format == input_format::pairs,
              "--input-format pairs makes a record of rows that may lie anywhere, so it needs one process: use ssjoin");
    labelled = labelled || input.id || input.carries();
  }
  const bool writes_pairs = !chosen.cluster && !chosen.filters_left() && !prints(chosen);
  refuse_if(chosen.memory != 0 && chosen.weights == "idf",
            "for --weights idf the ranks hold every distinct token in memory, so it takes no --memory");
  refuse_if(chosen.memory != 0 && writes_pairs && chosen.top == 0 &&
                (!output.unordered || labelled || chosen.how != join_kind::inner),
            "the ranks hold the pairs to sort or label them, so --memory needs --unordered, and no --id, --show, --add "
            "or --how");
  refuse_if(output.count && !output.path.empty(), "--count prints its number, so it takes no -o");
  refuse_if(output.histogram && !output.path.empty(), "--histogram prints its chart, so it takes no -o");
  refuse_if(!prints(chosen) && (output.path.empty() || output.path == "-"),
            "the ranks write files of their own: name their folder with -o, or add --count");
}

/// Counts are sums over the ranks. Times and memory are those of the rank that took the most.
void report(group& ranks, statistics stats, std::uint64_t bytes_sent, double read_seconds, double total_seconds) {
  for (std::uint64_t* count :
       {&stats.pairs, &stats.tested, &stats.candidates, &stats.proven, &stats.chunks, &bytes_sent}) {
    *count = ranks.sum(*count);
  }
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
  const std::string more = json_member("total_seconds", total_seconds) + json_member("cpu_seconds", cpu_seconds) +
                           json_member("peak_bytes", peak_bytes) +
                           json_member("sent_bytes", static_cast<double>(bytes_sent)) +
                           json_member("ranks", static_cast<double>(ranks.size()));
  if (ranks.rank() == 0) std::fputs(statistics_json(stats, read_seconds, more).c_str(), stderr);
}

void answer(group& ranks, const settings& chosen, shared_notes& notes) {
  const stopwatch clock;
  const query asked = detail::mpi::result_together(ranks, [&] {
    if (chosen.tokens.kind != text::token_kind::automatic) static_cast<void>(settled_tokens(chosen, false));
    return query_of(chosen);
  });
  if (chosen.memory != 0) return_freed_memory();
  mpi::column_feed feed(MPI_COMM_WORLD, asked, chosen.inputs.size(), !chosen.inputs.front().same.empty(),
                        chosen.options);
  spool storage(label_capacity(chosen, memory_limit(feed.memory()).for_labels()), chosen.temp_dir);
  std::vector<input> inputs;
  std::unique_ptr<result_folder> folder;
  statistics stats;
  const options run{.threads = feed.threads(), .stats = &stats};
  ranks.together([&] {
    inputs = list_inputs(chosen, storage);
    if (!prints(chosen)) folder = std::make_unique<result_folder>(ranks, chosen, inputs);
    read_share(ranks, inputs, {chosen, run.threads, storage, std::bind_front(&mpi::column_feed::add, &feed)});
    for (const read_file& file : inputs.front().files) {
      if (chosen.writes_back()) check_lines_can_be_found(file);
    }
    notes.print(ranks);
  });
  mpi::column_join joins(std::move(feed));
  const double read_seconds = clock.seconds();

  answer_writer(ranks, chosen, inputs, storage, folder.get()).write(joins, run);
  ranks.together([&] {
    notes.print(ranks);
    if (chosen.stats) report(ranks, stats, joins.bytes_sent() + ranks.bytes_sent(), read_seconds, clock.seconds());
  });
}

/// Called on every rank while it handles its exception. The lowest that has a cause to tell does so for all.
int report_once(group& ranks, bool knows_cause, shared_notes& notes) {
  std::uint64_t speaker = knows_cause ? ranks.rank() : ranks.size();
  ranks.reduce({&speaker, 1}, MPI_MIN);
  if (speaker != ranks.rank()) return static_cast<int>(ranks.sum(0));
  notes.print_own();
  return static_cast<int>(ranks.sum(static_cast<std::uint64_t>(report_failure("ssjoin-mpi"))));
}

int run(int argc, const char* const* argv) {
  group ranks(MPI_COMM_WORLD);
  shared_notes notes;
  try {
    const parsed_arguments arguments = detail::mpi::result_together(ranks, [&] {
      parsed_arguments own = parse_arguments(
          {"ssjoin-mpi", "Exact set similarity joins across the ranks of an MPI job", examples}, argc, argv);
      if (own.settings) check_for_ranks(*own.settings);
      if (!own.settings && ranks.rank() == 0) output_file("-").write(own.reply);
      return own;
    });
    if (arguments.settings) answer(ranks, *arguments.settings, notes);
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
