id: ncontinuous_to_device
label: OFDM To Device
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: device_rate
    label: Device Rate (S/s)
    dtype: real
    default: 4 * grid.samp_rate
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
-   id: len_tag_key
    label: Length Tag
    dtype: string
    default: packet_len
    hide: part

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ device_rate > 0 }
- ${ abs(offset_hz) < device_rate / 2 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.to_device(${grid}, ${device_rate}, ${offset_hz}, ${len_tag_key})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/to_device.h>']
    declarations: 'ncontinuous::to_device::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("to_device", grid, device_rate, offset_hz, len_tag_key)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Brings a signal to the sample rate of a radio or a recording, and moves it off centre, with \
    no images.

    Input: samples at the grid's rate, as a stream or in bursts.
    Output: samples at the device's rate. A burst gains the filter's ramp at each end, and keeps \
    tx_sob, tx_time and tx_eob.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Device Rate: in S/s, in any ratio to the grid's that holds the carriers. Give the radio the \
    same. In doubt, four times the grid's.
    Offset: the signal's centre above the device's, in Hz, to keep it off the radio's DC spike. \
    Tune the radio lower by as much. In doubt, 0.
    Length Tag: the tag that counts a burst's samples, which is mended. Without it, a burst ends \
    at tx_eob. In doubt, packet_len.

file_format: 1
