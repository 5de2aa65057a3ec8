#include <CLI/CLI.hpp>
#include <fstream>
#include <iostream>
#include <ssjoin/ssjoin.hpp>
#include <sstream>
#include <string>
#include <vector>

namespace {

using rows = std::vector<std::vector<std::string>>;

rows read_rows(const std::string& path) {
  std::ifstream file(path);
  if (path != "-" && !file) throw std::invalid_argument("cannot open " + path);
  rows result;
  for (std::string line; std::getline(path == "-" ? std::cin : file, line);) {
    std::istringstream words(line);
    result.emplace_back(std::istream_iterator<std::string>(words), std::istream_iterator<std::string>());
  }
  return result;
}

}  // namespace

int main(int argc, char** argv) try {
  CLI::App app("Exact set similarity joins");
  CLI::App& join = *app.require_subcommand(1)->add_subcommand("join", "Find the similar lines of a file");
  std::string path;
  double threshold = 0;
  join.add_option("FILE", path)->required();
  join.add_option("-t,--threshold", threshold)->required();
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : 2;
  }
  const ssjoin::jaccard similarity{threshold};
  std::cout << "left,right,score\n";
  for (const auto& [left, right, score] : ssjoin::self_join(read_rows(path), similarity)) {
    std::cout << left + 1 << ',' << right + 1 << ',' << score << '\n';
  }
} catch (const std::invalid_argument& error) {
  std::cerr << "ssjoin: " << error.what() << '\n';
  return 2;
}
