# One launcher for the build tree, and one to install.
set(launcher_to_python ../python)
configure_file(ncontinuous.in ${PROJECT_BINARY_DIR}/bin/ncontinuous @ONLY)

installed_path(launcher_to_python ${CMAKE_INSTALL_BINDIR} ${python_dir})
configure_file(ncontinuous.in ncontinuous @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/ncontinuous TYPE BIN)
