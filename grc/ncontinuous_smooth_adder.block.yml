id: ncontinuous_smooth_adder
label: Smooth Signal Adder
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
-   id: pad_len
    label: Padding (samples)
    dtype: int
    default: '0'
    hide: ${ 'part' if len_tag_key else 'all' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ 0 <= pad_len <= 2**24 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.smooth_adder(${grid}, ${smoother}, ${len_tag_key}, ${pad_len})
    callbacks:
    - set_smoother(${smoother})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/smooth_adder.h>']
    declarations: 'ncontinuous::smooth_adder::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("smooth_adder", grid, smoother, len_tag_key, pad_len)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Smooths the output of another OFDM transmitter. Put it after a stock OFDM Cyclic Prefixer or \
    OFDM Transmitter whose roll-off is 0. The receiver stays as it is.

    Input: CP-OFDM samples that start on a symbol's first CP sample.
    Output: the same with the smooth signal added. Tags stay on their samples, except that \
    tx_eob moves to the end of a burst's tail.

    Grid: the ID of an OFDM Grid that lists every carrier in use, pilots included. In doubt, one \
    with the wifi preset, which fits the stock transmitter's defaults.
    Smoother: the ID of an OFDM Smoother on that grid. It may change while the flowgraph runs. In \
    doubt, smoother.
    Length Tag Key: the tag that gives a burst's length in samples. A burst starts from silence \
    and ends with the smoother's tail. In doubt, the source's own key, or empty for an endless \
    stream.
    Padding: zero samples after each burst, counted in its length tag. For a radio that waits \
    until its buffer is full, that buffer's length. In doubt, 0.

file_format: 1
