cmake_minimum_required(VERSION 3.18)
project(gr-ncontinuous VERSION 1.0.0 LANGUAGES CXX C)

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_CXX_STANDARD_REQUIRED ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
add_compile_options(-Wall -Wextra)

include(GNUInstallDirs)
find_package(Gnuradio 3.10 REQUIRED COMPONENTS fft)
find_package(FFTW3f REQUIRED)
find_package(nlohmann_json 3 REQUIRED)

add_subdirectory(lib)
add_subdirectory(python)

enable_testing()
add_subdirectory(tests)
