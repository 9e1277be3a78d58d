id: ncontinuous_peak_reducer
label: OFDM Peak Reducer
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
    default: smoother
    hide: part
-   id: max_evm_db
    label: Max EVM (dB)
    dtype: real
    default: '-25'
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: ''
    hide: ${ 'none' if len_tag_key else 'part' }
-   id: keep
    label: Keep Carriers
    dtype: raw
    default: '[]'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) }

asserts:
- ${ (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ -100 <= max_evm_db <= -10 }
- ${ set(keep) <= set(grid.carriers) }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.peak_reducer(${grid}, ${smoother}, ${max_evm_db}, ${len_tag_key}, ${keep})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/peak_reducer.h>']
    declarations: 'ncontinuous::peak_reducer::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("peak_reducer", grid, smoother, max_evm_db, len_tag_key, keep)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Changes the carriers a little, so that the modulated signal has lower peaks and the same \
    spectrum. It goes before any OFDM modulator. For the vectors of GNU Radio's Carrier \
    Allocator, use a grid whose carriers are range(-fft_len // 2, fft_len // 2).

    Input: one vector a symbol, with a value for each of the grid's carriers, in their order.
    Output: the same, with lower peaks. A carrier that is zero in a symbol stays zero, so a \
    notch keeps its depth.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Smoother: the ID of the OFDM Smoother that will be applied, whose peaks count too. Choose the \
    family None for plain OFDM. In doubt, the modulator's.
    Max EVM: the error's power against the carriers', in dB, -100 to -10. More error buys lower \
    peaks. In doubt, 12 dB under the noise that the receiver stands: -25 suits QPSK.
    Length Tag Key: the tag that gives a burst's length in symbols. The budget holds for each \
    burst. In doubt, the modulator's, which is empty for an endless stream.
    Keep Carriers: signed indices of carriers that must not change. In doubt, the pilots.

file_format: 1
