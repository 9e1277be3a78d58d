id: ncontinuous_datagram_rx
label: OFDM Datagram Receiver
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: key
    label: Key File
    dtype: file_open
    default: ''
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
-   id: out
    domain: message
    optional: true
-   id: constellation
    domain: message
    optional: true

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.datagram_rx(${grid}, ${key}, ${antennas})

documentation: |-
    Receives the PDUs of an OFDM Datagram Transmitter or `ncontinuous tx --stream`, and repairs what it can.

    Input: samples.
    Outputs:
        out: each PDU whole, in order and once, or not at all.
        constellation: equalized carriers, for a QT GUI Constellation Sink of type Complex Message.

    Grid: the ID of an OFDM Grid, the same as the transmitter's. In doubt, grid.
    Key File: the transmitter's, if that has one. In doubt, none.
    Antennas: the number of inputs, 1 to 64. They must share one sample clock and one oscillator, \
    as the channels of one radio do. Each counts by its own noise. In doubt, 1.

    For a Function Probe: frames_seen, header_failures, crc_failures, packets_ok, and status, which \
    returns a dictionary with the keys of `ncontinuous rx --stream --json`.

file_format: 1
