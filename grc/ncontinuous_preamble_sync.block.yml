id: ncontinuous_preamble_sync
label: Preamble Synchronizer
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${antennas}

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${antennas}

asserts:
- ${ 1 <= antennas <= 64 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.preamble_sync(${grid}, ${antennas})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/preamble_sync.h>']
    declarations: 'ncontinuous::preamble_sync::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("preamble_sync", grid, antennas)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Detects bursts that start with the two training symbols of ncontinuous.preamble(grid), and \
    finds their first path and their frequency offset, whole carrier spacings included.

    Input: samples.
    Output: the samples at once, and each burst again from its first sample, which has two tags:
        burst_start: its offset in the input.
        cfo: the frequency offset in carrier spacings, up to 20 or an eighth of the FFT length.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Antennas: the number of inputs, 1 to 64, from one radio. They share one timing and one offset, \
    whose tags are on the first output. In doubt, 1.

file_format: 1
