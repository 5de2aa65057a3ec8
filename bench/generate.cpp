// Writes generated sets, one a line, for programs that read files.
#include <charconv>
#include <exception>
#include <iostream>
#include <string>
#include <string_view>

#include "shapes.hpp"

namespace {

std::size_t number_in(std::string_view text) {
  std::size_t value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc{} || end != text.data() + text.size()) {
    throw std::invalid_argument("\"" + std::string(text) + "\" is not a whole number");
  }
  return value;
}

}  // namespace

int main(int argc, char** argv) try {
  if (argc < 2 || argc > 4) throw std::invalid_argument("usage: generate SHAPE [SETS [SEED]] > FILE");
  const bench::shape& shape = bench::shape_named(argv[1]);
  const bench::set_data data =
      bench::generate(shape, argc > 2 ? number_in(argv[2]) : shape.sets, argc > 3 ? number_in(argv[3]) : 1);
  std::string line;
  for (std::size_t set = 0; set < data.size(); ++set) {
    line.clear();
    for (const std::uint32_t token : data[set]) (line += std::to_string(token)) += ' ';
    line.back() = '\n';
    std::cout << line;
  }
  if (!std::cout.flush()) throw std::runtime_error("cannot write the sets");
} catch (const std::exception& error) {
  std::cerr << "generate: " << error.what() << '\n';
  return 2;
}
