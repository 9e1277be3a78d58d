find_package(pybind11 REQUIRED)

# Our blocks derive from GNU Radio's only if both name pybind11's ABI alike. conda-forge blanks it.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blank_abi REGEX "PYBIND11_COMPILER_TYPE=\"\"")
if(blank_abi)
  add_compile_definitions(PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()

# The build tree holds an importable package: links to the sources, beside the bindings.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/ncontinuous)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/ncontinuous ncontinuous/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/ncontinuous/${entry} ${package}/${entry} SYMBOLIC)
endforeach()
# With this file the build tree comes before any installed copy of the module.
file(CONFIGURE OUTPUT gnuradio/__init__.py CONTENT
     "from pkgutil import extend_path\n\n__path__ = extend_path(__path__, __name__)\n")

file(GLOB bindings CONFIGURE_DEPENDS ncontinuous/bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${bindings})
target_link_libraries(_native PRIVATE internals)
target_link_options(_native PRIVATE $<$<PLATFORM_ID:Linux>:LINKER:--exclude-libs,libinternals.a>)
compile_together(_native)
target_compile_definitions(_native PRIVATE NCONTINUOUS_VERSION="${PROJECT_VERSION}")
# The bindings do no arithmetic, and compile faster when less optimized.
target_compile_options(_native PRIVATE -O1)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})

install(TARGETS _native DESTINATION ${python_dir}/gnuradio/ncontinuous)
install(DIRECTORY ncontinuous DESTINATION ${python_dir}/gnuradio
        PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
