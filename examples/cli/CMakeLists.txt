find_package(CLI11 REQUIRED)

ssjoin_add_program(ssjoin_cli main.cpp)
target_link_libraries(ssjoin_cli PRIVATE CLI11::CLI11)
set_target_properties(ssjoin_cli PROPERTIES OUTPUT_NAME ssjoin RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS ssjoin_cli)
