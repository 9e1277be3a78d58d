cmake_minimum_required(VERSION 3.18)
project(modulate LANGUAGES CXX C)

find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks)
find_package(gnuradio-ncontinuous 1 REQUIRED)

add_executable(modulate modulate.cc)
target_link_libraries(modulate gnuradio::gnuradio-ncontinuous gnuradio::gnuradio-blocks)
