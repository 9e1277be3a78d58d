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
-   id: antennas
    label: Antennas
    dtype: int
    default: 1
    hide: ${ 'part' if antennas == 1 else 'none' }
-   id: report_channel
    label: Report Channel
    dtype: bool
    default: 'False'
    options: ['False', 'True']
    option_labels: ['No', 'Yes']
    hide: part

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

asserts:
- ${ 1 <= antennas <= 64 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.packet_rx(${grid}, ${antennas}, ${report_channel})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/packet_rx.h>']
    declarations: 'ncontinuous::packet_rx::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("packet_rx", grid, antennas, report_channel)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Receives the bursts of an OFDM Packet Transmitter, whatever their smoother, modulation, code, \
    pilots and notches.

    Inputs: samples, one stream for each antenna.
    Outputs:
        out: each PDU whose CRC holds, with the metadata snr_db, evm_db, cfo_hz, sample_offset, \
    mcs, power_db (dBFS), antenna_snr_db (one for each), doppler_hz and delay_spread_s.
        constellation: equalized carriers, for a QT GUI Constellation Sink of type Complex Message.

    Grid: the ID of an OFDM Grid, the same as the transmitter's. In doubt, grid.
    Antennas: the number of inputs, 1 to 64. They must share one sample clock and one oscillator, \
    as the channels of one radio do. Each counts by its own noise. In doubt, 1.
    Report Channel: adds the metadata channel, the complex gain of each carrier, for one antenna \
    after another. In doubt, No.

    For a Function Probe: frames_seen, header_failures, crc_failures, packets_ok.

file_format: 1
