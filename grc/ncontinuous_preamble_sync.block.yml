id: ncontinuous_preamble_sync
label: Preamble Synchronizer
category: '[N-continuous OFDM]'
flags: [python]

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
    make: ncontinuous.preamble_sync(${grid})

documentation: |-
    Detects bursts that start with the two training symbols of ncontinuous.preamble(grid), and \
    finds their first path and their frequency offset, whole carrier spacings included.

    Input: samples.
    Output: the samples at once, and each burst again from its first sample, which has two tags:
        burst_start: its offset in the input.
        cfo: the frequency offset in carrier spacings, up to 20 or an eighth of the FFT length.

    Grid: the ID of an OFDM Grid.

file_format: 1
