# A project of its own, since libFuzzer needs Clang. It builds only the code that reads outside data.
cmake_minimum_required(VERSION 3.18)
project(ncontinuous-fuzz LANGUAGES CXX C)
set(CMAKE_CXX_STANDARD 17)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(FFTW3f REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
find_package(ZLIB REQUIRED)

get_filename_component(root ${PROJECT_SOURCE_DIR}/../.. ABSOLUTE)
file(GLOB_RECURSE sources CONFIGURE_DEPENDS ${root}/lib/*.cc)
list(FILTER sources EXCLUDE REGEX "/lib/(blocks/|dsp/(transmit/|rate/|standards/|sync/(cp|lag)_))")
add_executable(native_targets native_targets.cc ${sources})
include(${root}/cmake/CompileTogether.cmake)
compile_together(native_targets)
target_include_directories(native_targets PRIVATE ${root}/include ${root}/lib ../helpers)
target_link_libraries(native_targets PRIVATE gnuradio::gnuradio-fft fftw3f::fftw3f
                                             nlohmann_json::nlohmann_json ZLIB::ZLIB)
set(sanitizers -fsanitize=fuzzer,address,undefined -fno-sanitize-recover=all)
# Tracing each comparison of a vector loop would take most of the time.
target_compile_options(native_targets PRIVATE ${sanitizers} -O1 -g1 -D_GLIBCXX_ASSERTIONS
                                              -fno-sanitize-coverage=trace-cmp -fmax-type-align=8
                                              -Wno-pass-failed)
target_link_options(native_targets PRIVATE ${sanitizers})
