# Defines ssjoin::cuda if there is an nvcc that knows C++20. Both the source tree and the installed package use it.
# CMake wants a language enabled in the highest folder that uses it, so that is left to the project.
get_property(ssjoin_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(NOT CUDA IN_LIST ssjoin_languages)
  include(CheckLanguage)
  check_language(CUDA)
endif()
if(NOT CMAKE_CUDA_COMPILER)
  return()
endif()

execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --version OUTPUT_VARIABLE ssjoin_nvcc_banner ERROR_QUIET)
if(NOT ssjoin_nvcc_banner MATCHES "release ([0-9]+)" OR CMAKE_MATCH_1 LESS 12)
  return()
endif()

add_library(ssjoin::cuda INTERFACE IMPORTED GLOBAL)
target_link_libraries(ssjoin::cuda INTERFACE ssjoin::ssjoin)
if(CMAKE_VERSION VERSION_LESS 3.25.2)
  # These versions pass the C++ standard on to CUDA files, but lack nvcc's flag. The cache reaches a parent project.
  set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20 CACHE INTERNAL "")
  set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20 CACHE INTERNAL "")
else()
  target_compile_features(ssjoin::cuda INTERFACE cuda_std_20)
endif()
