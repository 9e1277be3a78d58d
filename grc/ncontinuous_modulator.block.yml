id: ncontinuous_modulator
label: N-continuous Modulator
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
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: ''
    hide: ${ 'none' if len_tag_key else 'part' }
-   id: scale
    label: Scale
    dtype: real
    default: '1.0'
    hide: part
-   id: pad_len
    label: Padding (samples)
    dtype: int
    default: '0'
    hide: ${ 'part' if len_tag_key else 'all' }

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) }

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ 0 <= pad_len <= 2**24 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.modulator(${grid}, ${smoother}, ${len_tag_key}, ${scale}, ${pad_len})
    callbacks:
    - set_smoother(${smoother})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/modulator.h>']
    declarations: 'ncontinuous::modulator::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("modulator", grid, smoother, len_tag_key, scale, pad_len)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Inverse FFT, cyclic prefix and smooth signal, in one block.

    Input: one vector a symbol, with a value for each of the grid's carriers, in their order.
    Output: samples. A tag moves to its symbol's first sample, and tx_eob to the last.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Smoother: the ID of an OFDM Smoother on that grid. It may change while the flowgraph runs. In \
    doubt, smoother.
    Length Tag Key: the tag that gives a burst's length in symbols. A burst starts from silence \
    and ends with the smoother's tail. In doubt, the source's own key, or empty for an endless \
    stream.
    Scale: the amplitude of a carrier of value 1. K such carriers have an RMS of Scale × √K. In \
    doubt, 0.15 / √K for a radio, and else 1.
    Padding: zero samples after each burst, counted in its length tag. For a radio that waits \
    until its buffer is full, that buffer's length. In doubt, 0.

file_format: 1
