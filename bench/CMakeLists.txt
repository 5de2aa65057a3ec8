find_package(benchmark REQUIRED)

add_library(bench_support INTERFACE)
target_include_directories(bench_support INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(bench_support INTERFACE benchmark::benchmark)

ssjoin_add_program(generate generate.cpp)

# The baselines alone are built for this very processor, which favours them.
add_executable(baseline baseline.cpp)
target_compile_features(baseline PRIVATE cxx_std_20)
target_compile_options(baseline PRIVATE -march=native)

include(CheckCXXSourceCompiles)
set(CMAKE_REQUIRED_FLAGS -march=native)
check_cxx_source_compiles("int main() { return __x86_64__ + __AVX2__ + __BMI__; }" SSJOIN_HAS_NATIVE_AVX2)
unset(CMAKE_REQUIRED_FLAGS)
if(SSJOIN_HAS_NATIVE_AVX2)
  find_package(Threads REQUIRED)
  add_executable(minhash_baseline minhash_baseline.cpp)
  target_compile_features(minhash_baseline PRIVATE cxx_std_20)
  target_compile_options(minhash_baseline PRIVATE -march=native)
  target_link_libraries(minhash_baseline PRIVATE Threads::Threads)
endif()

ssjoin_add_program(ssjoin_bench main.cpp)
target_link_libraries(ssjoin_bench PRIVATE bench_support)

ssjoin_add_subfolders()
