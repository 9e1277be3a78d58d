# The Debian package, which `./run deb` builds from a tree configured for the prefix /usr.
install(FILES ${PROJECT_SOURCE_DIR}/LICENSE TYPE DOC RENAME copyright)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The gr-ncontinuous contributors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION comm)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION
    "GNU Radio blocks, a Python package and the ncontinuous command, which lower the
out-of-band emission of CP-OFDM and carry packets and files over it.")

# The bindings hold for one minor version of Python. dpkg-shlibdeps adds the libraries.
math(EXPR next_minor "${PYTHON_VERSION_MINOR} + 1")
set(depends gnuradio "python3 (>= 3.${PYTHON_VERSION_MINOR}~)" "python3 (<< 3.${next_minor})"
            python3-matplotlib python3-nacl python3-numpy python3-scipy python3-tqdm python3-zfec)
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS "soapysdr0.8-module-hackrf, soapysdr0.8-module-rtlsdr")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS
    "gnuradio-dev, python3-distributed, soapysdr0.8-module-all, uhd-host")
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS_POLICY ">=")
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
list(APPEND CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${CMAKE_CURRENT_SOURCE_DIR}/postinst
     ${CMAKE_CURRENT_SOURCE_DIR}/prerm ${CMAKE_CURRENT_SOURCE_DIR}/triggers)
include(CPack)
