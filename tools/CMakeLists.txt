find_package(CLI11 REQUIRED)
find_package(Iconv REQUIRED)
find_package(ZLIB REQUIRED)
find_package(LibLZMA REQUIRED)
find_package(BZip2 REQUIRED)
find_path(ZSTD_INCLUDE_DIR zstd.h REQUIRED)
find_library(ZSTD_LIBRARY zstd REQUIRED)
if(NOT TARGET ssjoin::unicode)
  message(FATAL_ERROR "The commands need utf8proc. On Debian, install libutf8proc-dev.")
endif()

# From bytes to records. The fuzz targets build these again, with their own flags.
file(GLOB reading CONFIGURE_DEPENDS reading/*.cpp)
add_library(ssjoin_cli_readers INTERFACE)
target_sources(ssjoin_cli_readers INTERFACE ${reading})
target_include_directories(ssjoin_cli_readers INTERFACE ${CMAKE_CURRENT_SOURCE_DIR} ${ZSTD_INCLUDE_DIR})
target_link_libraries(ssjoin_cli_readers INTERFACE
  ssjoin::unicode Iconv::Iconv ZLIB::ZLIB ${ZSTD_LIBRARY} LibLZMA::LibLZMA BZip2::BZip2 ${CMAKE_DL_LIBS})

# A command looks for the module of columnar/ beside itself, and then where that is installed.
set(ssjoin_module_folder ${CMAKE_INSTALL_LIBDIR}/ssjoin)
file(RELATIVE_PATH module_folder ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR}/ssjoin)
set_source_files_properties(reading/load_arrow.cpp PROPERTIES COMPILE_DEFINITIONS SSJOIN_MODULE_FOLDER="${module_folder}")

# What the two commands share.
file(GLOB shared CONFIGURE_DEPENDS flags/*.cpp job/*.cpp policies/*.cpp process/*.cpp writing/*.cpp)
add_library(ssjoin_cli_parts STATIC ${shared})
target_include_directories(ssjoin_cli_parts PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(ssjoin_cli_parts PUBLIC ssjoin::compiled ssjoin::unicode PRIVATE ssjoin_cli_readers CLI11::CLI11)
ssjoin_set_warnings(ssjoin_cli_parts)
# These run once, so the time to save is the compiler's.
set_source_files_properties(flags/arguments.cpp process/process.cpp PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)

# The GPU verifiers, which each command links for itself, so that a test can put others in their place.
if(TARGET ssjoin::cuda)
  add_library(ssjoin_cli_device STATIC policies/device_verifier.cu)
  target_include_directories(ssjoin_cli_device PUBLIC ${CMAKE_CURRENT_SOURCE_DIR})
  target_link_libraries(ssjoin_cli_device PRIVATE ssjoin::cuda ssjoin::compiled)
  target_compile_options(ssjoin_cli_device PRIVATE --threads=0)  # One architecture on each core.
  set_source_files_properties(policies/policies.cpp PROPERTIES COMPILE_DEFINITIONS SSJOIN_CLI_HAS_CUDA)
endif()

function(ssjoin_add_command target name)
  ssjoin_add_program(${target} ${ARGN})
  target_link_libraries(${target} PRIVATE ssjoin_cli_parts $<TARGET_NAME_IF_EXISTS:ssjoin_cli_device>)
  set_target_properties(${target} PROPERTIES OUTPUT_NAME ${name} RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
  if(TARGET ssjoin_arrow)
    add_dependencies(${target} ssjoin_arrow)
  endif()
  install(TARGETS ${target})
endfunction()

ssjoin_add_subfolders()
