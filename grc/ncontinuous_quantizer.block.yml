id: ncontinuous_quantizer
label: Shaped Quantizer
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: bits
    label: Bits
    dtype: int
    default: '8'
-   id: level_db
    label: Signal Level (dBFS)
    dtype: real
    default: '-10'
-   id: max_evm_db
    label: Max EVM (dB)
    dtype: real
    default: '-28'
-   id: device_rate
    label: Device Rate (S/s)
    dtype: real
    default: grid.samp_rate
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset_hz else 'part' }
-   id: mask
    label: Mask
    dtype: raw
    default: None
    hide: ${ 'part' if mask is None else 'none' }
-   id: full_scale
    label: Sink's Full Scale
    dtype: raw
    default: None
    hide: ${ 'part' if full_scale is None else 'none' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ 8 <= bits <= 16 }
- ${ -200 <= level_db <= 0 }
- ${ -200 <= max_evm_db <= 0 }
- ${ abs(offset_hz) < device_rate / 2 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.quantizer(${bits}, ncontinuous.design.noise_shaping(${grid}, ${bits}, ${level_db}, ${max_evm_db}, ${device_rate}, ${offset_hz}, ${mask}), ${full_scale})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/quantizer.h>']
    declarations: 'ncontinuous::quantizer::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make; from gnuradio.ncontinuous.design import noise_shaping %>\
        this->${id} = ${make("quantizer", bits, noise_shaping(grid(), bits(), level_db(), max_evm_db(), device_rate(), offset_hz(), mask()) + 0j, full_scale)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Rounds samples to a converter's steps, and moves the rounding noise out of the adjacent \
    channels, or under a mask. It goes last: nothing may scale or filter its output.

    Input: samples of any OFDM signal, with a full scale of 1.
    Output: floats that the sink turns into integers with no further error. Zeros stay zeros.

    Grid: the ID of an OFDM Grid, which tells where the signal is.
    Bits: of the converter, 8 to 16.
    Signal Level: the input's RMS in dB of full scale. The block does not change it.
    Max EVM: the most noise that may lie on the carriers, in dB against the signal.
    Device Rate: the input's samples per second.
    Offset: the signal's centre above the stream's, in Hz.
    Mask: a mask's name or CSV file, in quotes, for the noise to follow. None clears the adjacent \
    channels.
    Sink's Full Scale: what the sink multiplies by: 127 for a HackRF, 32767 for UHD. None is \
    2^(Bits - 1).

    For a Function Probe: clipped.

file_format: 1
