find_package(CLI11 REQUIRED)
find_package(Iconv REQUIRED)
find_package(nlohmann_json 3.9 REQUIRED)
find_package(ZLIB REQUIRED)
find_path(UTF8PROC_INCLUDE_DIR utf8proc.h REQUIRED)
find_library(UTF8PROC_LIBRARY utf8proc REQUIRED)

# From bytes to records. The fuzz targets build these again, with their own flags.
add_library(ssjoin_cli_readers INTERFACE)
target_sources(ssjoin_cli_readers INTERFACE decode.cpp input_file.cpp json_lines.cpp records.cpp table.cpp tokens.cpp)
target_include_directories(ssjoin_cli_readers INTERFACE ${CMAKE_CURRENT_SOURCE_DIR} ${UTF8PROC_INCLUDE_DIR})
target_link_libraries(ssjoin_cli_readers INTERFACE
  ssjoin::ssjoin Iconv::Iconv nlohmann_json::nlohmann_json ZLIB::ZLIB ${UTF8PROC_LIBRARY})

# All but main(), for other programs with the same flags and files.
add_library(ssjoin_cli_parts STATIC arguments.cpp commands.cpp engine.cpp output_file.cpp process.cpp results.cpp)
target_include_directories(ssjoin_cli_parts PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(ssjoin_cli_parts PUBLIC ssjoin::ssjoin PRIVATE ssjoin_cli_readers CLI11::CLI11)
ssjoin_set_warnings(ssjoin_cli_parts)
# These run once, so the time to save is the compiler's.
set_source_files_properties(arguments.cpp commands.cpp process.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)

if(TARGET ssjoin::cuda AND EXISTS ${CMAKE_CURRENT_SOURCE_DIR}/device_verifier.cu)
  add_library(ssjoin_cli_device STATIC device_verifier.cu)
  target_link_libraries(ssjoin_cli_device PRIVATE ssjoin::cuda)
  ssjoin_set_warnings(ssjoin_cli_device)
  target_link_libraries(ssjoin_cli_parts PRIVATE ssjoin_cli_device)
  set_source_files_properties(engine.cpp PROPERTIES COMPILE_DEFINITIONS SSJOIN_CLI_HAS_CUDA)
endif()

ssjoin_add_program(ssjoin_cli main.cpp)
target_link_libraries(ssjoin_cli PRIVATE ssjoin_cli_parts)
set_target_properties(ssjoin_cli PROPERTIES OUTPUT_NAME ssjoin RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
install(TARGETS ssjoin_cli)

# Loading the shared C++ library takes as long as reading a megabyte of sets.
include(CheckCXXSourceCompiles)
set(CMAKE_REQUIRED_LINK_OPTIONS -static-libstdc++ -static-libgcc)
check_cxx_source_compiles("int main() { throw 0; }" SSJOIN_CLI_STATIC_RUNTIME)
if(SSJOIN_CLI_STATIC_RUNTIME)
  target_link_options(ssjoin_cli PRIVATE ${CMAKE_REQUIRED_LINK_OPTIONS})
endif()
