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
-   id: notches
    label: Notches (Hz)
    dtype: raw
    default: '[]'
    hide: ${ 'none' if len(notches) else 'part' }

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
    make: |-
        ncontinuous.quantizer(${bits}, ncontinuous.design.noise_shaping(${grid}, ${bits}, ${level_db}, ${max_evm_db}, ${device_rate}, ${offset_hz},
            % if isinstance(mask(), str):
            lambda hz, on=${grid}: ncontinuous.masks.load(${mask}).density_db(hz, len(on.carriers) * on.spacing_hz),
            % else:
            ${mask},
            % endif
            ${notches}), ${full_scale})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/quantizer.h>']
    declarations: 'ncontinuous::quantizer::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make; from gnuradio.ncontinuous.design import noise_shaping; from gnuradio.ncontinuous.masks import load %>\
        <% limits = (lambda hz: load(mask()).density_db(hz, len(grid().carriers) * grid().spacing_hz)) if isinstance(mask(), str) else mask() %>\
        this->${id} = ${make("quantizer", bits, noise_shaping(grid(), bits(), level_db(), max_evm_db(), device_rate(), offset_hz(), limits, notches()) + 0j, full_scale)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Rounds samples to a converter's steps, and moves the rounding noise out of the adjacent \
    channels, or under a mask. It goes last: nothing may scale or filter its output.

    Input: samples of any OFDM signal, with a full scale of 1.
    Output: floats that the sink turns into integers with no further error. Zeros stay zeros.

    Grid: the ID of an OFDM Grid, which tells where the signal is. In doubt, grid.
    Bits: of the converter, 8 to 16. In doubt, 8, as in a HackRF.
    Signal Level: the input's RMS in dB of full scale. The block does not change it. In doubt, \
    give this block and the transmitter the same number.
    Max EVM: the most noise that may lie on the carriers, in dB against the signal. More buys \
    cleaner neighbours. In doubt, -28.
    Device Rate: the input's, in S/s. In doubt, that of OFDM To Device, or with none the grid's.
    Offset: the signal's centre above the stream's, in Hz. In doubt, that of OFDM To Device, or 0.
    Mask: a mask's name or CSV file, in quotes, for the noise to follow. In doubt, None, which \
    clears the adjacent channels.
    Sink's Full Scale: the integer that the sink multiplies by: 127 for a HackRF, 32767 for UHD. \
    In doubt, None, which is 2^(Bits - 1).
    Notches: bands to keep the noise out of, as [(low, high)] in Hz from the signal's centre. The \
    noise fills any other notch, so for notches that move use the OFDM Transmitter. In doubt, the \
    transmitter's.

    For a Function Probe: clipped.

file_format: 1
