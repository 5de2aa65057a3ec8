# A user's project. With SSJOIN_SOURCE it takes ssjoin as a subfolder, and otherwise finds the installed package.
cmake_minimum_required(VERSION 3.22)
project(outside LANGUAGES CXX CUDA)

if(SSJOIN_SOURCE)
  add_subdirectory(${SSJOIN_SOURCE} ssjoin)
  add_library(headers_only OBJECT headers_only.cu)
  target_link_libraries(headers_only PRIVATE ssjoin::cuda)
  return()
endif()

find_package(ssjoin REQUIRED COMPONENTS cuda)
add_library(by_nvcc OBJECT by_nvcc.cu)
target_link_libraries(by_nvcc PRIVATE ssjoin::cuda)
target_compile_options(by_nvcc PRIVATE --no-compress)
add_library(by_host OBJECT by_host.cpp)
target_link_libraries(by_host PRIVATE ssjoin::ssjoin)

# Unoptimised, both files hold a copy of every inline function, and the linker keeps the first.
add_executable(nvcc_first $<TARGET_OBJECTS:by_nvcc> $<TARGET_OBJECTS:by_host> ${SIMULATOR})
add_executable(host_first $<TARGET_OBJECTS:by_host> $<TARGET_OBJECTS:by_nvcc> ${SIMULATOR})
foreach(program nvcc_first host_first)
  target_link_libraries(${program} PRIVATE ssjoin::cuda)
  set_target_properties(${program} PROPERTIES CUDA_RUNTIME_LIBRARY None)
endforeach()
