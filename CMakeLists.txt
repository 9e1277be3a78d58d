cmake_minimum_required(VERSION 3.18)
project(
  gr-ncontinuous
  VERSION 1.3.0
  DESCRIPTION "Low-interference N-continuous OFDM for GNU Radio"
  LANGUAGES CXX C)

option(NCONTINUOUS_TESTS "Build the tests" ON)
option(NCONTINUOUS_BENCHMARKS "Build the benchmarks, which need liquid-dsp" OFF)
option(NCONTINUOUS_SANITIZE "Build with AddressSanitizer and UBSan" OFF)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)
if(NCONTINUOUS_SANITIZE)
  set(sanitizers -fsanitize=address,undefined,float-cast-overflow -fno-sanitize-recover=all)
  add_compile_options(${sanitizers} -O1 -g1 -UNDEBUG -D_GLIBCXX_ASSERTIONS -fno-omit-frame-pointer)
  add_link_options(${sanitizers})
endif()

# Keeps a GNU Radio outside the system folders within reach of what is installed.
set(CMAKE_INSTALL_RPATH_USE_LINK_PATH ON)

# This also sets PYTHON_EXECUTABLE to the Python that GNU Radio was built for.
find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft)
find_package(FFTW3f REQUIRED)
find_package(nlohmann_json 3 REQUIRED)
find_package(ZLIB REQUIRED)

if(SKBUILD)
  include(cmake/WheelLayout.cmake)
else()
  include(cmake/PrefixLayout.cmake)
endif()

include(cmake/CompileTogether.cmake)
add_subdirectory(lib)
add_subdirectory(python)
install(DIRECTORY grc/ DESTINATION ${data_dir}/gnuradio/grc/blocks)
install(DIRECTORY examples/ DESTINATION ${data_dir}/gnuradio/examples/ncontinuous
        PATTERN *.py EXCLUDE) # what Companion generates there
if(NOT SKBUILD)
  add_subdirectory(apps)
  add_subdirectory(packaging)
endif()

if(NCONTINUOUS_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
if(NCONTINUOUS_BENCHMARKS)
  add_subdirectory(benchmarks)
endif()
