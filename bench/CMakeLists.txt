find_package(benchmark REQUIRED)

add_library(bench_support INTERFACE)
target_include_directories(bench_support INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(bench_support INTERFACE benchmark::benchmark)

ssjoin_add_program(generate generate.cpp)

# The baseline alone is built for this very processor, which favours it.
add_executable(baseline baseline.cpp)
target_compile_features(baseline PRIVATE cxx_std_20)
target_compile_options(baseline PRIVATE -march=native)

ssjoin_add_program(ssjoin_bench main.cpp)
target_link_libraries(ssjoin_bench PRIVATE bench_support)

ssjoin_add_subfolders()
