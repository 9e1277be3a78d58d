id: ncontinuous_zf_receiver
label: Zero-Forcing Receiver
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: reference
    label: Reference Symbol
    dtype: complex_vector
    default: ncontinuous.preamble(grid)[1]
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
- ${ interval >= 2 }
- ${ set(pilots) < set(grid.carriers) }
- ${ len(set(pilots)) == len(pilots) }
- ${ set(pilot_signs) <= {1, -1} }
- ${ training_len >= 0 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.zf_receiver(${grid}, ${reference}, ${interval}, ${pilots}, ${training_len}, ${pilot_signs})

documentation: |-
    FFT, least-squares channel estimate and zero forcing, behind either synchronizer.

    Input: samples with a synchronizer's tags.
    Outputs, one vector for each data symbol:
        data: the equalized carriers, without the pilots.
        noise (optional): the noise variance of each.

    Grid: the ID of an OFDM Grid.
    Reference Symbol: the known value of each of the grid's carriers; none may be 0.
    Reference Interval: every so many symbols, one is the reference. The paper has 2.
    Pilot Carriers: signed indices of carriers that keep their reference value in every symbol. \
    They track phase and clock drift between the references.
    Pilot Signs: a +1 or -1 on the pilots of each symbol, restarting at each reference; or empty.
    Training: symbols to skip at the start of a burst.

file_format: 1
