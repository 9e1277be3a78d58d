id: ncontinuous_stream_rx
label: OFDM Stream Receiver
category: '[N-continuous OFDM]'
flags: [python]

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
    multiplicity: ${ antennas }

outputs:
-   domain: stream
    dtype: byte
-   id: constellation
    domain: message
    optional: true

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.stream_rx(${grid}, ${antennas})

documentation: |-
    Receives the bytes of an OFDM Stream Transmitter. Those of a packet that is lost on the air are left out.

    Input: samples.
    Outputs:
        out: the bytes of each packet whose CRC holds.
        constellation: equalized carriers, for a QT GUI Constellation Sink of type Complex Message.

    Grid: the ID of an OFDM Grid, the same as the transmitter's. In doubt, grid.
    Antennas: the number of inputs, 1 to 64. They must share one sample clock and one oscillator, \
    as the channels of one radio do. Each counts by its own noise. In doubt, 1.

    For a Function Probe: frames_seen, header_failures, crc_failures, packets_ok.

file_format: 1
