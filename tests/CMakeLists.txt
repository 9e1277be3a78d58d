set(NCONTINUOUS_TEST_PYTHON ${PYTHON_EXECUTABLE} CACHE FILEPATH
    "GNU Radio's Python, or an environment on it, with the packages of tests/requirements.txt")

set(environment "PYTHONPATH=${PROJECT_BINARY_DIR}/python:${CMAKE_CURRENT_SOURCE_DIR}/helpers"
                NCONTINUOUS_LIBRARY=$<TARGET_FILE:gnuradio-ncontinuous> OPENBLAS_NUM_THREADS=1
                PYTHONDONTWRITEBYTECODE=) # hundreds of commands start, and would each compile
if(NCONTINUOUS_SANITIZE)
  # Python is not built with the sanitizer, so its runtime must be loaded first, and the C++
  # library with it for exceptions to work. Python keeps memory to the end, so leaks are
  # looked for in the C++ tests alone.
  execute_process(COMMAND ${CMAKE_CXX_COMPILER} -print-file-name=libasan.so
                  OUTPUT_VARIABLE asan OUTPUT_STRIP_TRAILING_WHITESPACE)
  list(APPEND environment "LD_PRELOAD=${asan}:libstdc++.so.6" ASAN_OPTIONS=detect_leaks=0)
endif()

file(GLOB_RECURSE tests CONFIGURE_DEPENDS test_*.py)
list(FILTER tests EXCLUDE REGEX /tests/installed/)
foreach(test ${tests})
  # The tests of the blocks are those that use support.py; the rest gain little from a sanitizer.
  file(STRINGS ${test} tests_blocks REGEX "^(from|import) support")
  if(NCONTINUOUS_SANITIZE AND NOT tests_blocks)
    continue()
  endif()
  get_filename_component(name ${test} NAME_WE)
  # Capturing at the level of sys lets a sanitizer's report through when it ends the process.
  set(pytest ${NCONTINUOUS_TEST_PYTHON} -m pytest -q -rs --capture=sys -p no:cacheprovider ${test})
  add_test(NAME ${name} COMMAND ${pytest} -m "not many_trials")
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT "${environment}")
  file(STRINGS ${test} has_trials REGEX "mark.many_trials")
  if(has_trials AND NOT NCONTINUOUS_SANITIZE)
    add_test(NAME soak_${name} CONFIGURATIONS soak COMMAND ${pytest} -m many_trials)
    set_tests_properties(soak_${name} PROPERTIES TIMEOUT 1800 ENVIRONMENT "${environment}")
  endif()
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${test})
endforeach()

add_custom_target(native_tests)
file(GLOB_RECURSE tests CONFIGURE_DEPENDS test_*.cc)
foreach(test ${tests})
  get_filename_component(name ${test} NAME_WE)
  add_executable(native_${name} ${test})
  target_include_directories(native_${name} PRIVATE helpers)
  target_link_libraries(native_${name} PRIVATE internals gnuradio::gnuradio-blocks)
  add_dependencies(native_tests native_${name})
  add_test(NAME native_${name} COMMAND native_${name} WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(native_${name} PROPERTIES TIMEOUT 900)
endforeach()

add_subdirectory(radios/drivers)
