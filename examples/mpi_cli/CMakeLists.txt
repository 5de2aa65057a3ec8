if(NOT TARGET ssjoin::mpi)
  return()
endif()

ssjoin_add_program(ssjoin_mpi_cli main.cpp)
target_link_libraries(ssjoin_mpi_cli PRIVATE ssjoin::mpi ssjoin_cli_parts)
target_include_directories(ssjoin_mpi_cli PRIVATE ..)
set_target_properties(ssjoin_mpi_cli PROPERTIES
  OUTPUT_NAME ssjoin-mpi RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
  # An MPI outside the system's folders must still be found once this is installed.
  INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS ssjoin_mpi_cli)
