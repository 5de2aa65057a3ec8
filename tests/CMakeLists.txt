find_package(Catch2 REQUIRED)
set(SSJOIN_REFERENCE_DATA ${PROJECT_SOURCE_DIR}/../shared CACHE PATH
  "A folder with data/ and tools/ for the tests on real data, which are left out if it is missing")

add_library(test_support STATIC support/main.cpp)
target_include_directories(test_support PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(test_support PUBLIC Catch2::Catch2 ssjoin::compiled)
target_compile_options(test_support PRIVATE -O0)

# A test that the machine cannot run exits with 77, and is reported as skipped.
function(ssjoin_add_test name)
  cmake_parse_arguments(PARSE_ARGV 1 test "" "" "COMMAND;LABELS;ENVIRONMENT")
  add_test(NAME ${name} COMMAND ${test_COMMAND})
  set_tests_properties(${name} PROPERTIES
    SKIP_RETURN_CODE 77 TIMEOUT 600 LABELS "${test_LABELS}" ENVIRONMENT "${test_ENVIRONMENT}")
endfunction()

# These mirror include/ssjoin. Those that use text of any script need utf8proc.
file(GLOB library_sources CONFIGURE_DEPENDS *_test.cpp)
file(GLOB_RECURSE in_folders CONFIGURE_DEPENDS
  detail/*_test.cpp filter/*_test.cpp output/*_test.cpp text/*_test.cpp verifier/*_test.cpp)
list(APPEND library_sources ${in_folders})
foreach(source IN LISTS library_sources)
  file(STRINGS ${source} needs_unicode REGEX "^#include <ssjoin/.*(column|input_warnings|normalizer|text_index|unicode)")
  if(needs_unicode AND NOT TARGET ssjoin::unicode)
    list(REMOVE_ITEM library_sources ${source})
  endif()
endforeach()
ssjoin_add_program(library_tests ${library_sources} support/heap.cpp)
target_link_libraries(library_tests PRIVATE test_support)
target_compile_definitions(library_tests PRIVATE SSJOIN_TEST_DATA="${CMAKE_CURRENT_SOURCE_DIR}/data")
target_compile_options(library_tests PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(library_tests PRIVATE $<TARGET_NAME_IF_EXISTS:ssjoin::unicode>)
target_precompile_headers(library_tests PRIVATE support/catch.hpp <ssjoin/ssjoin.hpp>)

ssjoin_add_test(library COMMAND library_tests "~[vectors]~[threads]" LABELS library)
ssjoin_add_test(library.threads COMMAND library_tests "[threads]" LABELS library threads)
foreach(isa portable avx2 avx512 neon)
  ssjoin_add_test(library.${isa} COMMAND library_tests "[vectors]" LABELS library ENVIRONMENT SSJOIN_ISA=${isa})
endforeach()

ssjoin_add_subfolders()
