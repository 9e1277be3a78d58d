file(GLOB tests CONFIGURE_DEPENDS test_*.py)
foreach(test ${tests})
  get_filename_component(name ${test} NAME_WE)
  add_test(NAME ${name} COMMAND ${PYTHON_EXECUTABLE} -m pytest -q -p no:cacheprovider ${test})
  set_tests_properties(${name} PROPERTIES TIMEOUT 900 ENVIRONMENT
                                          "PYTHONPATH=${PROJECT_BINARY_DIR}/python")
endforeach()
