# Where `cmake --install` puts things. Every path is relative, so an installed tree can be moved.
include(GNUInstallDirs)

set(NCONTINUOUS_PYTHON_DIR "" CACHE STRING
    "Folder for Python packages, relative to the prefix (default: where Python looks)")
set(python_dir ${NCONTINUOUS_PYTHON_DIR})
if(NOT python_dir)
  execute_process(
    COMMAND ${PYTHON_EXECUTABLE} ${CMAKE_CURRENT_LIST_DIR}/site_dir.py ${CMAKE_INSTALL_PREFIX}
    OUTPUT_VARIABLE python_dir OUTPUT_STRIP_TRAILING_WHITESPACE)
endif()
set(data_dir ${CMAKE_INSTALL_DATADIR})

# Sets `result` to the way from one installed folder to another.
function(installed_path result from to)
  get_filename_component(from ${from} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  get_filename_component(to ${to} ABSOLUTE BASE_DIR ${CMAKE_INSTALL_PREFIX})
  file(RELATIVE_PATH path ${from} ${to})
  set(${result} ${path} PARENT_SCOPE)
endfunction()
