#define CATCH_CONFIG_RUNNER
#include <cstdlib>
#include <iostream>
#include <ssjoin/version.hpp>

#include "support/catch.hpp"

int main(int argc, char** argv) {
  const char* wanted = std::getenv("SSJOIN_ISA");
  if (wanted != nullptr && ssjoin::instruction_set() != wanted) {
    std::cout << "skipped: this machine cannot run " << wanted << '\n';
    return 77;
  }
  return Catch::Session().run(argc, argv);
}
