if(NOT TARGET ssjoin::cuda)
  return()
endif()

# To run a program on it, link this target, set CUDA_RUNTIME_LIBRARY to None, and compile the kernels to PTX for
# architecture 75 with --no-compress.
add_library(gpu_sim OBJECT runtime.cpp)
target_compile_features(gpu_sim PUBLIC cxx_std_20)
target_compile_options(gpu_sim PRIVATE -O2)
target_include_directories(gpu_sim SYSTEM PUBLIC ${CMAKE_CUDA_TOOLKIT_INCLUDE_DIRECTORIES})
target_include_directories(gpu_sim INTERFACE ${CMAKE_CURRENT_SOURCE_DIR}/..)
target_link_libraries(gpu_sim PUBLIC Threads::Threads)
ssjoin_set_warnings(gpu_sim)

ssjoin_add_program(planted_faults planted_faults.cu)
target_link_libraries(planted_faults PRIVATE ssjoin::cuda gpu_sim)
target_compile_options(planted_faults PRIVATE --no-compress)
set_target_properties(planted_faults PROPERTIES CUDA_ARCHITECTURES 75-virtual CUDA_RUNTIME_LIBRARY None)

function(expect_fault message)
  foreach(case IN LISTS ARGN)
    ssjoin_add_test(gpu_sim.${case} LABELS cuda
      COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/expect_fault.sh $<TARGET_FILE:planted_faults> ${case} ${message})
  endforeach()
endfunction()

expect_fault("unknown instruction pmevent" unknown_instruction)
expect_fault("an access out of bounds" global_overrun shared_overrun copy_overrun use_after_free)
expect_fault("a misaligned access" misaligned)
expect_fault("a read of uninitialised memory" global_uninitialised shared_uninitialised)
expect_fault("a shared-memory race" read_after_write write_after_read write_after_write)
expect_fault("a race between two streams" two_streams)
expect_fault("a barrier that not all threads reach" missed_barrier)
expect_fault("a shuffle from a lane that takes no part" absent_lane)
expect_fault("a launch over the device's limits" no_blocks too_many_threads too_much_shared)
expect_fault("a leak: 1 device allocations" leak)
expect_fault("a wrong answer" missing_wait)
