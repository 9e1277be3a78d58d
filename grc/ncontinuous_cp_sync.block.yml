id: ncontinuous_cp_sync
label: CP Synchronizer
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: smoother
    label: Smoother
    dtype: raw
    default: None
    hide: part
-   id: averaging
    label: Averaging (symbols)
    dtype: int
    default: '48'

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ min(grid.cp_pattern) >= 1 }
- ${ smoother is None or (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ 3 <= averaging <= 4096 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.cp_sync(${grid}, ${smoother}, ${averaging})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/cp_sync.h>']
    declarations: 'ncontinuous::cp_sync::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("cp_sync", grid, smoother, averaging)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Finds the symbol timing and fractional frequency offset of an endless CP-OFDM stream from its \
    cyclic prefixes alone.

    Input: samples.
    Output: the same samples, with two tags on the first CP sample of each CP pattern:
        symbol_start: that sample's offset.
        cfo: the frequency offset in carrier spacings, modulo 1.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Smoother: the ID of the transmitter's OFDM Smoother. Without it a smoothed signal is timed \
    late. In doubt, and for plain OFDM, None.
    Averaging: symbols in each estimate, 3 to 4096. More stand more noise, and the output lags by \
    about as many. In doubt, 48.

file_format: 1
