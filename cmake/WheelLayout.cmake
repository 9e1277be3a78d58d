# Where a wheel puts things: the package at its top, the rest in the environment's share/.
set(python_dir .)
set(data_dir ${SKBUILD_DATA_DIR}/share)

# pip's Python must be GNU Radio's, and see its packages. -E undoes pip's build isolation.
set(probe "import sys, importlib.util as u; print(sys.base_prefix, sys.version, u.find_spec('gnuradio') and u.find_spec('gnuradio.gr').origin)")
execute_process(COMMAND ${PYTHON_EXECUTABLE} -E -c "${probe}" OUTPUT_VARIABLE wanted ERROR_QUIET)
execute_process(COMMAND ${Python_EXECUTABLE} -E -c "${probe}" OUTPUT_VARIABLE found ERROR_QUIET)
if(NOT found STREQUAL wanted)
  message(
    FATAL_ERROR
      " ${Python_EXECUTABLE} cannot use GNU Radio, which was built for ${PYTHON_EXECUTABLE}.\n"
      " Install into an environment made like this:\n"
      "   ${PYTHON_EXECUTABLE} -m venv --system-site-packages FOLDER")
endif()
