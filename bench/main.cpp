// ssjoin_bench [--data=FOLDER | --scale=SHARE] [Google Benchmark's flags]
#include <benchmark/benchmark.h>

#include <exception>
#include <iostream>
#include <stdexcept>
#include <string>
#include <vector>

#include "datasets.hpp"
#include "joins.hpp"
#include "parts.hpp"

int main(int argc, char** argv) try {
  benchmark::Initialize(&argc, argv);
  const std::string source = argc > 1 ? argv[1] : "--scale=0.1";
  const std::string value = source.substr(source.find('=') + 1);
  const bool from_files = source.starts_with("--data=");
  const bool from_shapes = source.starts_with("--scale=") && std::stod(value) > 0;
  if (argc > 2 || (!from_files && !from_shapes)) {
    throw std::invalid_argument("give --data=FOLDER of set files, or --scale=SHARE of the paper's sizes, above 0");
  }
  for (const bench::dataset& data : from_files ? bench::files_in(value) : bench::generated(std::stod(value))) {
    bench::add_joins(data);
    bench::add_data_parts(data);
  }
  bench::add_unfriendly_joins();
  bench::add_fixed_parts();

  // All of them would take hours, most of it in the published filters.
  const std::string chosen = benchmark::GetBenchmarkFilter();
  benchmark::AddCustomContext("instruction set", std::string(ssjoin::instruction_set()));
  benchmark::RunSpecifiedBenchmarks(chosen.empty() ? "jaccard/.*/signature/threads:all|^part/[^c]" : chosen);
  benchmark::Shutdown();
  return bench::counts_disagreed ? 1 : 0;
} catch (const std::exception& error) {
  std::cerr << "ssjoin_bench: " << error.what() << '\n';
  return 2;
}
