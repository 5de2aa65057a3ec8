if(NOT TARGET ssjoin::mpi)
  return()
endif()

ssjoin_add_command(ssjoin_mpi_cli ssjoin-mpi main.cpp partition_files.cpp read_share.cpp result_folder.cpp)
target_link_libraries(ssjoin_mpi_cli PRIVATE ssjoin::mpi)
# An MPI outside the system's folders must still be found once this is installed.
set_target_properties(ssjoin_mpi_cli PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
