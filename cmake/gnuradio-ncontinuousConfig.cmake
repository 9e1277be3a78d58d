# find_package(gnuradio-ncontinuous) gives the target gnuradio::gnuradio-ncontinuous.
include(CMakeFindDependencyMacro)
find_dependency(Gnuradio 3.10)
include(${CMAKE_CURRENT_LIST_DIR}/gnuradio-ncontinuousTargets.cmake)
