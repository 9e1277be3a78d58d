id: ncontinuous_td_modulator
label: TD-NC-OFDM Modulator
category: '[N-continuous OFDM]/Baselines'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: order
    label: Order
    dtype: int
    default: '4'

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) }

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 0 <= order <= 8 }
- ${ order < len(grid.carriers) }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.baselines.td_modulator(${grid}, ${order})

documentation: |-
    Time-domain N-continuous OFDM, for comparison. It sends the same signal as the Conventional \
    NC Precoder with a plain modulator, by adding a smooth signal over each whole symbol.

    Input: one vector a symbol, with a value for each of the grid's carriers, in their order.
    Output: an endless stream of samples. A tag moves to its symbol's first sample.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Order: the highest continuous derivative, 0 to 8. A higher one leaks less far from the band, \
    and distorts more. In doubt, 4.

file_format: 1
