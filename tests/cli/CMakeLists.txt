if(NOT TARGET ssjoin_cli)
  return()
endif()
find_package(Python3 3.9 REQUIRED)

file(GLOB scripts CONFIGURE_DEPENDS *_test.py)
foreach(script IN LISTS scripts)
  string(REGEX REPLACE ".*/(.*)_test.py" "\\1" name ${script})
  if(name STREQUAL real_data AND NOT EXISTS ${SSJOIN_REFERENCE_DATA}/data/csv)
    continue()
  endif()
  ssjoin_add_test(cli.${name} COMMAND ${Python3_EXECUTABLE} -B ${script} LABELS cli
    ENVIRONMENT SSJOIN=$<TARGET_FILE:ssjoin_cli> SSJOIN_REFERENCE_DATA=${SSJOIN_REFERENCE_DATA})
endforeach()
