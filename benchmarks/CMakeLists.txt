find_package(pybind11 REQUIRED)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fec)
find_library(LIQUID_LIBRARY liquid REQUIRED)

pybind11_add_module(_bench NO_EXTRAS module.cc kernels.cc liquid.cc)
compile_together(_bench)
target_include_directories(_bench PRIVATE ${PROJECT_SOURCE_DIR}/python/ncontinuous/bindings)
target_link_libraries(_bench PRIVATE internals gnuradio::gnuradio-fec fftw3f::fftw3f
                                     ${LIQUID_LIBRARY})
set_target_properties(_bench PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/python)
