set(SSJOIN_MPI AUTO CACHE STRING "Define ssjoin::mpi and build ssjoin-mpi: AUTO (if MPI is found), ON or OFF")
set_property(CACHE SSJOIN_MPI PROPERTY STRINGS AUTO ON OFF)

# Installed in any case: the headers need MPI only where they are compiled.
install(FILES cmake/ssjoin-mpi.cmake DESTINATION ${ssjoin_package_folder})

if(SSJOIN_MPI)
  # A project that adds this one as a subdirectory must see the target too.
  set(ssjoin_mpi_scope GLOBAL)
  include(cmake/ssjoin-mpi.cmake)
  string(TOUPPER "${SSJOIN_MPI}" ssjoin_mpi_choice)
  if(TARGET ssjoin::mpi)
    message(STATUS "ssjoin: with MPI ${MPI_CXX_VERSION}")
  elseif(ssjoin_mpi_choice STREQUAL "AUTO")
    message(STATUS "ssjoin: without MPI, which was not found")
  else()
    message(FATAL_ERROR "SSJOIN_MPI is ${SSJOIN_MPI}, but MPI was not found. On Debian, install libopenmpi-dev.")
  endif()
endif()
