id: ncontinuous_packet_rx
label: OFDM Packet Receiver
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
-   id: out
    domain: message
    optional: true
-   id: constellation
    domain: message
    optional: true

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.packet_rx(${grid})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/packet_rx.h>']
    declarations: 'ncontinuous::packet_rx::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("packet_rx", grid)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Receives the bursts of an OFDM Packet Transmitter, whatever their smoother, modulation and code.

    Input: samples.
    Outputs:
        out: each PDU whose CRC holds, with the metadata snr_db, evm_db, cfo_hz, sample_offset \
    and mcs.
        constellation: equalized carriers, for a QT GUI Constellation Sink of type Complex Message.

    Grid: the ID of an OFDM Grid, the same as the transmitter's.

    For a Function Probe: frames_seen, header_failures, crc_failures, packets_ok.

file_format: 1
