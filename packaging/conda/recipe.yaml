# For rattler-build. docs/install.md has the commands.
package:
  name: gr-ncontinuous
  version: 1.3.0

source:
  path: ../..

build:
  script:
    - cmake -G Ninja -B build-conda $CMAKE_ARGS -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DPYTHON_EXECUTABLE="$PYTHON" -DNCONTINUOUS_TESTS=OFF
    - cmake --build build-conda --parallel "$CPU_COUNT"
    - cmake --install build-conda

requirements:
  build:
    - cmake
    - cxx-compiler
    - ninja
    - pkg-config
  host:
    - fftw
    - fmt
    - gmp
    - gnuradio-core 3.10.*
    - libboost-devel
    - nlohmann_json
    - numpy >=2
    - pybind11
    - pybind11-abi
    - python
    - spdlog
    - volk
    - zlib
  run:
    - ${{ pin_compatible("gnuradio-core", upper_bound="x.x.x.x") }}
    - matplotlib-base
    - numpy
    - pynacl
    - python
    - scipy
    - tqdm

tests:
  - requirements:
      run:
        - numpy >=2
    script:
      - python -c "import numpy; from gnuradio import ncontinuous as nc; print('NumPy', numpy.__version__, nc.Numerology.preset())"
      - ncontinuous demo

about:
  summary: Low-interference N-continuous OFDM for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
