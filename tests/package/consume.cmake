# Builds and runs an outside project that gets ssjoin in the given WAY, with neither CUDA nor MPI.
function(run)
  execute_process(COMMAND ${ARGN} COMMAND_ERROR_IS_FATAL ANY)
endfunction()

file(REMOVE_RECURSE ${WORK})
set(plain -DCMAKE_CXX_COMPILER=${COMPILER} -DSSJOIN_CUDA=OFF -DSSJOIN_MPI=OFF --no-warn-unused-cli)
if(WAY STREQUAL find_package)
  run(${CMAKE_COMMAND} -S ${SOURCE} -B ${WORK}/library ${plain} -DSSJOIN_BUILD_TESTS=OFF -DSSJOIN_BUILD_EXAMPLES=OFF)
  run(${CMAKE_COMMAND} --install ${WORK}/library --prefix ${WORK}/installed)
  file(RENAME ${WORK}/installed ${WORK}/moved)
endif()
run(${CMAKE_COMMAND} -S ${CMAKE_CURRENT_LIST_DIR}/consumer -B ${WORK}/consumer ${plain}
  -DWAY=${WAY} -DSOURCE=${SOURCE} -DCMAKE_PREFIX_PATH=${WORK}/moved)
run(${CMAKE_COMMAND} --build ${WORK}/consumer)
run(${WORK}/consumer/consumer)
