id: ncontinuous_file_rx
label: OFDM File Receiver
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: path
    label: File
    dtype: file_save
    default: received.bin
-   id: end_when_whole
    label: End When Whole
    dtype: bool
    default: 'True'
-   id: antennas
    label: Antennas
    dtype: int
    default: '1'
    hide: ${ 'part' if antennas == 1 else 'none' }

inputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ antennas }

outputs:
-   id: constellation
    domain: message
    optional: true

asserts:
- ${ path != '' }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.file_rx(${grid}, ${path}, ${end_when_whole}, ${antennas})

documentation: |-
    Receives one file from an OFDM File Transmitter or from `ncontinuous tx`.

    Input: samples.
    Output:
        constellation: equalized carriers, for a QT GUI Constellation Sink of type Complex Message.

    Grid: the ID of an OFDM Grid, the same as the transmitter's. In doubt, grid.
    File: where to write. It appears when every byte has arrived and passed a check. If the \
    flowgraph stops before, what arrived is in FILE.partial, and the next run goes on from there. \
    In doubt, a new name.
    End When Whole: whether a whole file ends the blocks that feed this one. In doubt, True.
    Antennas: the number of inputs, 1 to 64. They must share one sample clock and one oscillator, \
    as the channels of one radio do. Each counts by its own noise. In doubt, 1.

    For a Function Probe: progress (0 to 1), complete, frames_seen, header_failures, crc_failures, packets_ok.

file_format: 1
