# On other processors, the NEON path is cross-compiled and run in an emulator.
ssjoin_add_test(neon.emulated COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/run ${CMAKE_CURRENT_BINARY_DIR}/neon_check)
set_tests_properties(neon.emulated PROPERTIES COST 100)
