include(CMakePackageConfigHelpers)
set(ssjoin_package_folder ${CMAKE_INSTALL_DATADIR}/cmake/ssjoin)

install(DIRECTORY include/ssjoin TYPE INCLUDE)
install(TARGETS ssjoin EXPORT ssjoin-targets)
install(EXPORT ssjoin-targets NAMESPACE ssjoin:: DESTINATION ${ssjoin_package_folder})
write_basic_package_version_file(ssjoin-config-version.cmake COMPATIBILITY AnyNewerVersion ARCH_INDEPENDENT)
install(FILES cmake/ssjoin-config.cmake ${PROJECT_BINARY_DIR}/ssjoin-config-version.cmake
  DESTINATION ${ssjoin_package_folder})
