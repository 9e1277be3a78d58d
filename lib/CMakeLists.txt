file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
# All the code, with its private names. The bindings, tests and benchmarks link this.
add_library(internals STATIC ${sources})
set_target_properties(internals PROPERTIES POSITION_INDEPENDENT_CODE ON)
compile_together(internals)
target_include_directories(internals PUBLIC ${PROJECT_SOURCE_DIR}/include .)
set(dependencies gnuradio::gnuradio-fft fftw3f::fftw3f nlohmann_json::nlohmann_json ZLIB::ZLIB)
target_link_libraries(internals PUBLIC gnuradio::gnuradio-runtime PRIVATE ${dependencies})
# These let loops vectorize. Unlike -ffast-math they keep the tests for NaN.
target_compile_options(
  internals PRIVATE -fopenmp-simd -fno-math-errno -fno-trapping-math -ffp-contract=fast
                    -fno-semantic-interposition $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
# Clang forgets that simd::at is unaligned, and would choose loads that crash. Atomics need the 8.
target_compile_options(internals
                       PRIVATE $<$<CXX_COMPILER_ID:Clang>:-fmax-type-align=8 -Wno-pass-failed>)
# A file may say this if its sums run over fixed spans, which the scheduler cannot move.
foreach(source ${sources})
  file(STRINGS ${source} reorders LIMIT_COUNT 1 REGEX "^// Sums may be reordered")
  if(reorders)
    set_property(SOURCE ${source} PROPERTY COMPILE_OPTIONS -fassociative-math -fno-signed-zeros)
  endif()
endforeach()

if(SKBUILD)
  return()
endif()

# The library for C++ programs: the same objects, of which it exports what include/ declares.
add_library(gnuradio-ncontinuous SHARED $<TARGET_OBJECTS:internals>)
target_include_directories(
  gnuradio-ncontinuous PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_link_libraries(gnuradio-ncontinuous PUBLIC gnuradio::gnuradio-runtime PRIVATE ${dependencies})
target_compile_features(gnuradio-ncontinuous PUBLIC cxx_std_17)
include(${PROJECT_SOURCE_DIR}/cmake/ExportDeclared.cmake)
export_declared(gnuradio-ncontinuous ${PROJECT_SOURCE_DIR}/include/gnuradio/ncontinuous)
set_target_properties(gnuradio-ncontinuous PROPERTIES VERSION ${PROJECT_VERSION}
                                                      SOVERSION ${PROJECT_VERSION_MAJOR})
install(TARGETS gnuradio-ncontinuous EXPORT gnuradio-ncontinuousTargets)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/ TYPE INCLUDE)

include(CMakePackageConfigHelpers)
set(config_dir ${CMAKE_INSTALL_LIBDIR}/cmake/gnuradio-ncontinuous)
write_basic_package_version_file(gnuradio-ncontinuousConfigVersion.cmake
                                 COMPATIBILITY SameMajorVersion)
install(EXPORT gnuradio-ncontinuousTargets NAMESPACE gnuradio:: DESTINATION ${config_dir})
install(FILES ${PROJECT_SOURCE_DIR}/cmake/gnuradio-ncontinuousConfig.cmake
              ${CMAKE_CURRENT_BINARY_DIR}/gnuradio-ncontinuousConfigVersion.cmake
        DESTINATION ${config_dir})
