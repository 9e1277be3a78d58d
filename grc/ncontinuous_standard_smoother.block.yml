id: ncontinuous_standard_smoother
label: Standard Smoother
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: standard
    label: Standard
    dtype: enum
    options: [dvb-t, dvb-t2, dab, lte, nr, 802.11a]
    option_labels: [DVB-T, DVB-T2, DAB, LTE, 5G NR, 802.11a]
-   id: samp_rate
    label: Sample Rate (S/s)
    dtype: real
    default: 64e6 / 7
-   id: channel_width_hz
    label: Channel Width (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if channel_width_hz else 'part' }

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ samp_rate > 0 }
- ${ channel_width_hz >= 0 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.standard_smoother('${standard}', ${samp_rate}, ${channel_width_hz})

documentation: |-
    Removes the out-of-band leakage of a standard's signal. Put it last before the radio, behind \
    gr-dtv or any other transmitter. Receivers stay as they are. It finds the mode, the guard \
    interval and the timing by itself, and logs them. Another signal ends the output, with an error.

    Input: the standard's signal, centred, as a steady stream. Between bursts send zeros.
    Output: as many samples. They and their tags keep their places, and leave 0.02 to 0.25 s later.

    Standard: what the transmitter sends. In doubt, try one: a signal that does not fit is \
    refused.
    Sample Rate: of the input, in S/s. It may be higher than the standard's own. In doubt, the \
    radio sink's; gr-dtv's is 64e6/7 for a channel of 8 MHz.
    Channel Width: in Hz. Give it for LTE or NR whose outer resource blocks are empty at first. In \
    doubt, 0, to have it found from the carriers.

file_format: 1
