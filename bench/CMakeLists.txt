find_package(benchmark REQUIRED)

add_library(bench_support INTERFACE)
target_include_directories(bench_support INTERFACE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(bench_support INTERFACE benchmark::benchmark)

ssjoin_add_program(generate generate.cpp)

ssjoin_add_subfolders()
