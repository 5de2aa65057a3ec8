// The program of docs/large-jobs.md.
#include <iostream>
#include <ssjoin/mpi.hpp>
#include <string>
#include <vector>

int main(int argc, char** argv) {
  int level = 0;
  MPI_Init_thread(&argc, &argv, MPI_THREAD_SERIALIZED, &level);
  const std::vector<std::vector<std::string>> own_rows{{"rye", "milk", "eggs"}};
  for (const auto& [left, right, score] : ssjoin::mpi::self_join(MPI_COMM_WORLD, own_rows, ssjoin::jaccard{0.8})) {
    std::cout << left << ' ' << right << ' ' << score << '\n';
  }
  MPI_Finalize();
}
