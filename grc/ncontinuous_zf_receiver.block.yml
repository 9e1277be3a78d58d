id: ncontinuous_zf_receiver
label: Zero-Forcing Receiver
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: reference
    label: Reference Symbol
    dtype: complex_vector
    default: numpy.exp(1j * numpy.pi * numpy.arange(len(grid.carriers))**2 / len(grid.carriers))
-   id: interval
    label: Reference Interval (symbols)
    dtype: int
    default: '2'
-   id: pilots
    label: Pilot Carriers
    dtype: int_vector
    default: ()
    hide: ${ 'none' if len(pilots) else 'part' }
-   id: pilot_signs
    label: Pilot Signs
    dtype: int_vector
    default: ()
    hide: ${ 'part' if len(pilots) else 'all' }
-   id: training_len
    label: Training (symbols)
    dtype: int
    default: '0'
    options: ['0', '2']
    option_labels: [0 (after CP Synchronizer), 2 (after Preamble Synchronizer)]

inputs:
-   domain: stream
    dtype: complex

outputs:
-   label: data
    domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) - len(pilots) }
-   label: noise
    domain: stream
    dtype: float
    vlen: ${ len(grid.carriers) - len(pilots) }
    optional: true

asserts:
- ${ len(reference) == len(grid.carriers) }
- ${ all(reference) }
- ${ 2 <= interval <= 2**16 }
- ${ set(pilots) < set(grid.carriers) }
- ${ len(set(pilots)) == len(pilots) }
- ${ set(pilot_signs) <= {1, -1} }
- ${ 0 <= training_len <= 2**16 }

templates:
    imports: |-
        import numpy
        from gnuradio import ncontinuous
    make: ncontinuous.zf_receiver(${grid}, ${reference}, ${interval}, ${pilots}, ${training_len}, ${pilot_signs})

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/zf_receiver.h>']
    declarations: 'ncontinuous::zf_receiver::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make %>\
        this->${id} = ${make("zf_receiver", grid, [complex(it) for it in reference()], interval, pilots, training_len, pilot_signs)};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    FFT, least-squares channel estimate and zero forcing, behind either synchronizer.

    Input: samples with a synchronizer's tags.
    Outputs, one vector for each data symbol:
        data: the equalized carriers, without the pilots.
        noise (optional): the noise variance of each.
    Output stops when three references in a row are missing.

    Grid: the ID of an OFDM Grid, the same as the transmitter's. In doubt, grid.
    Reference Symbol: the known value of each of the grid's carriers, as it is sent; none may be \
    0. In doubt, send the default, a chirp.
    Reference Interval: every so many symbols, one is the reference. More leave room for data, and \
    follow the channel less well. In doubt, 2, as in the paper.
    Pilot Carriers: signed indices of carriers that keep their reference value in every symbol. \
    They track phase and clock drift between the references. In doubt, empty.
    Pilot Signs: a +1 or -1 on the pilots of each symbol, restarting at each reference. In doubt, \
    empty, which is always +1.
    Training: symbols between the start of a burst and its first reference. In doubt, 2 behind the \
    Preamble Synchronizer, and 0 behind the CP Synchronizer, where the block searches for the \
    reference.

file_format: 1
