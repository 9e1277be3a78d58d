id: ncontinuous_from_device
label: OFDM From Device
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
    make: ncontinuous.from_device(${grid}, ${device_rate}, ${offset_hz})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/from_device.h>']
    declarations: 'ncontinuous::from_device::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("from_device", grid, device_rate, offset_hz)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Takes one signal out of the band of a radio or a recording, with no aliases.

    Input: samples at the device's rate.
    Output: samples at the grid's rate, centred and with no delay, for an OFDM Packet Receiver \
    or a synchronizer.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Device Rate: in S/s, in any ratio to the grid's that holds the carriers. Give the radio the \
    same. In doubt, four times the grid's.
    Offset: the signal's centre above the device's, in Hz, to keep it off the radio's DC spike. \
    Tune the radio lower by as much. In doubt, 0.

file_format: 1
