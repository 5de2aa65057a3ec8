if(NOT TARGET ssjoin::mpi OR NOT MPIEXEC_EXECUTABLE)
  ssjoin_add_test(mpi COMMAND sh -c "echo 'skipped: built without MPI'; exit 77" LABELS mpi)
  return()
endif()

# Open MPI's settings for this machine alone: shared memory between ranks and loopback for the launcher, with any
# number of ranks on a core, and as any user.
set(one_machine
  OMPI_MCA_plm=isolated OMPI_MCA_ras=^slurm,gridengine OMPI_MCA_oob_tcp_if_include=lo
  OMPI_MCA_pml=ob1 OMPI_MCA_btl=self,vader OMPI_MCA_osc=sm OMPI_MCA_btl_vader_single_copy_mechanism=none
  OMPI_MCA_rmaps_base_oversubscribe=1 OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1)

function(ssjoin_add_mpi_test name)
  ssjoin_add_test(mpi.${name} COMMAND ${ARGN} LABELS mpi ENVIRONMENT ${one_machine}
    SSJOIN_HAS_ARROW=$<TARGET_EXISTS:ssjoin_arrow>)
  # Waiting ranks spin, and beside a busy process each message would wait out its time slice.
  set_tests_properties(mpi.${name} PROPERTIES TIMEOUT 300 RUN_SERIAL ON)
endfunction()

ssjoin_add_program(mpi_tests join_test.cpp failure_test.cpp)
target_link_libraries(mpi_tests PRIVATE ssjoin::mpi test_support)
if(TARGET ssjoin::unicode)
  target_sources(mpi_tests PRIVATE column_join_test.cpp)
  target_link_libraries(mpi_tests PRIVATE ssjoin::unicode)
endif()
target_compile_options(mpi_tests PRIVATE -O0)

foreach(ranks 1 2 3 4 5)
  ssjoin_add_mpi_test(ranks_${ranks} ${MPIEXEC_EXECUTABLE} -n ${ranks} $<TARGET_FILE:mpi_tests> --order decl)
endforeach()

ssjoin_add_mpi_test(package ${CMAKE_CURRENT_SOURCE_DIR}/consume
  ${CMAKE_COMMAND} ${PROJECT_BINARY_DIR} ${CMAKE_CXX_COMPILER} ${MPIEXEC_EXECUTABLE})

if(TARGET ssjoin_mpi_cli)
  find_package(Python3 REQUIRED)
  ssjoin_add_mpi_test(cli ${Python3_EXECUTABLE} -B ${CMAKE_CURRENT_SOURCE_DIR}/cli_test.py
    ${MPIEXEC_EXECUTABLE} $<TARGET_FILE:ssjoin_mpi_cli> $<TARGET_FILE:ssjoin_cli>)
  ssjoin_add_mpi_test(cut_link ${CMAKE_CURRENT_SOURCE_DIR}/cut_link
    ${MPIEXEC_EXECUTABLE} $<TARGET_FILE:ssjoin_mpi_cli> $<TARGET_FILE:ssjoin_cli>)
endif()
