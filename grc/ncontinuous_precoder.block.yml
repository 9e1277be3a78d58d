id: ncontinuous_precoder
label: Conventional NC Precoder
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
    vlen: ${ len(grid.carriers) }

asserts:
- ${ 0 <= order <= 8 }
- ${ order < len(grid.carriers) }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.baselines.precoder(${grid}, ${order})

documentation: |-
    The N-continuous precoder of van de Beek and Berggren, for comparison. It distorts the \
    carriers, so the link needs the Iterative NC Receiver.

    Input: one vector a symbol, with a value for each of the grid's carriers, in their order.
    Output: the precoded vectors, for a modulator whose smoother is None (plain OFDM).

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Order: the highest continuous derivative, 0 to 8. A higher one leaks less far from the band, \
    and distorts more. In doubt, 4.

file_format: 1
