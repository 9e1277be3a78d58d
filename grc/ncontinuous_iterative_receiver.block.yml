id: ncontinuous_iterative_receiver
label: Iterative NC Receiver
category: '[N-continuous OFDM]/Baselines'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: order
    label: Order
    dtype: int
    default: '4'
-   id: modulation
    label: Modulation
    dtype: enum
    default: 16qam
    options: [bpsk, qpsk, 8psk, 16qam, 64qam, 256qam]
    option_labels: [BPSK, QPSK, 8-PSK, 16-QAM, 64-QAM, 256-QAM]
-   id: iterations
    label: Iterations
    dtype: int
    default: '8'

inputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) }

outputs:
-   domain: stream
    dtype: complex
    vlen: ${ len(grid.carriers) }

asserts:
- ${ 0 <= order <= 8 }
- ${ order < len(grid.carriers) }
- ${ 0 <= iterations <= 100 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.baselines.iterative_receiver(${grid}, ${order}, '${modulation}', ${iterations})

documentation: |-
    Takes the distortion of the Conventional NC Precoder or of TD-NC-OFDM out of equalized carriers.

    Input: one equalized vector a symbol, from the first symbol of a CP pattern on.
    Output: the restored vectors, ready for a demapper.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Order: the transmitter's highest continuous derivative, 0 to 8. In doubt, 4, as there.
    Modulation: of the data, at unit mean power. BPSK and 8-PSK have a point at 1. In doubt, look \
    at the transmitter's mapper.
    Iterations: passes of deciding and correcting, 0 to 100. In doubt, 8.

file_format: 1
