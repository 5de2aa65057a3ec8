# Defines ssjoin::mpi if this machine has MPI. The build and the installed package both use it, so the MPI is always
# that of the machine where the user's program is compiled.
if(NOT DEFINED MPI_CXX_SKIP_MPICXX)
  # Only the C interface is used. The C++ bindings left the standard with MPI 3.
  set(MPI_CXX_SKIP_MPICXX ON CACHE BOOL "Leave out the MPI-2 C++ bindings")
endif()
find_package(MPI 3.0 QUIET COMPONENTS CXX)

if(MPI_CXX_FOUND)
  add_library(ssjoin::mpi INTERFACE IMPORTED ${ssjoin_mpi_scope})
  target_link_libraries(ssjoin::mpi INTERFACE ssjoin::ssjoin MPI::MPI_CXX)
endif()
