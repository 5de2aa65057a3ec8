find_path(UNICODE_DATA NormalizationTest.txt.bz2 PATHS /usr/share/unicode DOC "As Debian's unicode-data installs it")
if(TARGET ssjoin::unicode AND UNICODE_DATA)
  ssjoin_add_program(unicode_conformance unicode_conformance.cpp)
  target_link_libraries(unicode_conformance PRIVATE ssjoin::unicode)
  target_include_directories(unicode_conformance PRIVATE ${PROJECT_SOURCE_DIR}/tests)
  ssjoin_add_test(unicode COMMAND sh -c "bzcat \"$1\"/NormalizationTest.txt.bz2 | \"$0\" \"$1\""
    $<TARGET_FILE:unicode_conformance> ${UNICODE_DATA})
endif()
