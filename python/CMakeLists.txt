find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module ${SKBUILD_SABI_COMPONENT})
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir
  OUTPUT_VARIABLE nanobind_ROOT OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
find_package(nanobind CONFIG REQUIRED)
if(NOT TARGET ssjoin::unicode)
  message(FATAL_ERROR "ssjoin needs the C library utf8proc, with its header. Install it, and try again:
    Debian, Ubuntu:  apt-get install libutf8proc-dev
    Fedora, RHEL:    dnf install utf8proc-devel
    conda:           conda install -c conda-forge libutf8proc
  If it is in an unusual place, name that in the environment variable CMAKE_PREFIX_PATH.")
endif()
if(NOT UTF8PROC_LIBRARY MATCHES "\\.a$")
  message(WARNING "Found no libutf8proc.a, so the package will need ${UTF8PROC_LIBRARY} wherever it is installed.")
endif()

file(GLOB sources CONFIGURE_DEPENDS native/*.cpp)
nanobind_add_module(ssjoin_python NOMINSIZE STABLE_ABI NB_SUPPRESS_WARNINGS ${sources})
target_link_libraries(ssjoin_python PRIVATE ssjoin::compiled ssjoin::unicode)
target_include_directories(ssjoin_python PRIVATE ${PROJECT_SOURCE_DIR}/tools)  # For the reader of Arrow arrays.
ssjoin_set_warnings(ssjoin_python)
set_target_properties(ssjoin_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/ssjoin INSTALL_RPATH_USE_LINK_PATH ON)

if(CMAKE_SYSTEM_NAME STREQUAL Linux)
  # It carries its own C++ library, as the one that Python has loaded may be older, and shows nobody that copy.
  file(CONFIGURE OUTPUT exports.map CONTENT "{ global: PyInit__core; local: *; };\n")
  target_link_options(ssjoin_python PRIVATE LINKER:--version-script=${CMAKE_CURRENT_BINARY_DIR}/exports.map)
  include(CheckLinkerFlag)
  check_linker_flag(CXX -static-libstdc++ SSJOIN_HAS_STATIC_CXX_LIBRARY)
  target_link_options(ssjoin_python PRIVATE $<$<BOOL:${SSJOIN_HAS_STATIC_CXX_LIBRARY}>:-static-libstdc++>)
endif()

if(SKBUILD)
  include(wheel.cmake)
else()
  # The whole package in the build folder, for PYTHONPATH.
  file(GLOB_RECURSE modules CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} ssjoin/*.py)
  foreach(module IN LISTS modules)
    cmake_path(GET module PARENT_PATH folder)
    file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/${folder})
    file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/${module} ${CMAKE_CURRENT_BINARY_DIR}/${module} SYMBOLIC)
  endforeach()
endif()

if(SSJOIN_BUILD_TESTS)
  set(environment PYTHONPATH=${CMAKE_CURRENT_BINARY_DIR})
  if(TARGET ssjoin_cli)
    list(APPEND environment SSJOIN=$<TARGET_FILE:ssjoin_cli>)
  endif()
  ssjoin_add_test(python COMMAND ${Python_EXECUTABLE} -B -m pytest -q ${CMAKE_CURRENT_SOURCE_DIR}/tests
    LABELS python ENVIRONMENT ${environment})
endif()
