id: ncontinuous_front_end
label: Receiver Front End
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.front_end(${grid})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/front_end.h>']
    declarations: 'ncontinuous::front_end::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("front_end", grid)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Takes neighbours, tones, clicks, narrow interferers and the IQ image off received samples. Put it before a Preamble \
    Synchronizer or a CP Synchronizer. The OFDM Packet Receiver has its own.

    Input: samples.
    Output: the same samples at the same offsets, and unchanged in a quiet band. Two tags tell a \
    Preamble Synchronizer what was done:
        max_cfo: the largest frequency offset that the wanted signal can have, in carrier spacings.
        iq_image: the image that is taken off, as a complex gain.

    Grid: the ID of an OFDM Grid. A neighbour may be 50 dB stronger, and keeps a ninth of the \
    carriers' count away from them. In doubt, grid.

file_format: 1
