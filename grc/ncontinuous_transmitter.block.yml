id: ncontinuous_transmitter
label: OFDM Transmitter
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: smoother
    label: Smoother
    dtype: raw
    default: smoother
    hide: part
-   id: mcs
    label: Modulation and Code
    dtype: string
    default: qpsk-ldpc-1/2
    options: &schemes [  # written by cmake/list_schemes.py
        bpsk, bpsk-1/2, bpsk-2/3, bpsk-3/4, qpsk, qpsk-1/2, qpsk-2/3, qpsk-3/4, 8psk, 8psk-1/2,
        8psk-2/3, 8psk-3/4, 16qam, 16qam-1/2, 16qam-2/3, 16qam-3/4, 64qam, 64qam-1/2, 64qam-2/3,
        64qam-3/4, 256qam, 256qam-1/2, 256qam-2/3, 256qam-3/4, bpsk-ldpc-1/3, bpsk-ldpc-1/2,
        bpsk-ldpc-2/3, bpsk-ldpc-3/4, bpsk-ldpc-5/6, qpsk-ldpc-1/3, qpsk-ldpc-1/2, qpsk-ldpc-2/3,
        qpsk-ldpc-3/4, qpsk-ldpc-5/6, 8psk-ldpc-1/3, 8psk-ldpc-1/2, 8psk-ldpc-2/3, 8psk-ldpc-3/4,
        8psk-ldpc-5/6, 16qam-ldpc-1/3, 16qam-ldpc-1/2, 16qam-ldpc-2/3, 16qam-ldpc-3/4,
        16qam-ldpc-5/6, 64qam-ldpc-1/3, 64qam-ldpc-1/2, 64qam-ldpc-2/3, 64qam-ldpc-3/4,
        64qam-ldpc-5/6, 256qam-ldpc-1/3, 256qam-ldpc-1/2, 256qam-ldpc-2/3, 256qam-ldpc-3/4,
        256qam-ldpc-5/6]
    option_labels: *schemes
-   id: radio
    label: Radio
    dtype: enum
    default: None
    options: [None, "'uhd'", "'soapy'", "'iio'"]
    option_labels: [None (an output), USRP (UHD), SoapySDR, Pluto (IIO)]
-   id: device_args
    label: Device Arguments
    dtype: string
    default: ''
    hide: &with_radio ${ 'all' if radio == 'None' else 'none' }
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: real
    default: 2.45e9
    hide: *with_radio
-   id: gain_db
    label: Gain (dB)
    dtype: raw
    default: None
    hide: *with_radio
-   id: antenna
    label: Antenna
    dtype: string
    default: ''
    hide: &part_with_radio ${ 'all' if radio == 'None' else 'part' }
-   id: bandwidth_hz
    label: Bandwidth (Hz)
    dtype: raw
    default: None
    hide: *part_with_radio
-   id: lo_offset_hz
    label: LO Offset (Hz)
    dtype: real
    default: '0'
    hide: *part_with_radio
-   id: ppm
    label: Crystal Error (ppm)
    dtype: real
    default: '0'
    hide: *part_with_radio
-   id: device_rate
    label: Device Rate (S/s)
    dtype: raw
    default: None
    hide: ${ 'part' if device_rate is None else 'none' }
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if offset_hz else 'part' }
-   id: level_db
    label: Level (dBFS)
    dtype: raw
    default: None
    hide: ${ 'part' if level_db is None else 'none' }
-   id: max_evm_db
    label: Max EVM (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if max_evm_db is None else 'none' }
-   id: bits
    label: DAC Bits
    dtype: raw
    default: None
    hide: ${ 'part' if bits is None else 'none' }
-   id: calibration
    label: Calibration
    dtype: file_open
    default: ''
    hide: part
-   id: mask
    label: Mask
    dtype: string
    default: ''
    hide: part
-   id: lead_len
    label: Lead-in (samples)
    dtype: raw
    default: None
    hide: part
-   id: pad_len
    label: Padding (samples)
    dtype: int
    default: '0'
    hide: part
-   id: doppler_hz
    label: Doppler (Hz)
    dtype: real
    default: '0'
    hide: ${ 'none' if doppler_hz else 'part' }
-   id: notches
    label: Notches (Hz)
    dtype: raw
    default: '[]'
    hide: ${ 'none' if len(notches) else 'part' }

inputs:
-   id: in
    domain: message
-   id: notches
    domain: message
    optional: true

outputs:
-   domain: stream
    dtype: complex
    hide: ${ radio != 'None' }

asserts:
- ${ (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ mcs in ncontinuous.MCS_NAMES }
- ${ level_db is None or -200 <= level_db <= 200 }
- ${ max_evm_db in (None, 'auto', 'off') or -100 <= max_evm_db <= -10 }
- ${ bits is None or 8 <= bits <= 16 }
- ${ 0 <= pad_len <= 2**24 }

templates:
    imports: from gnuradio import ncontinuous
    make: |-
        ncontinuous.transmitter(${grid}, ${smoother}, ${mcs},
            % if radio != 'None':
            radio=${radio}, device_args=${device_args}, frequency_hz=${frequency_hz},
            gain_db=${gain_db}, antenna=${antenna}, bandwidth_hz=${bandwidth_hz},
            lo_offset_hz=${lo_offset_hz}, ppm=${ppm},
            % endif
            device_rate=${device_rate}, offset_hz=${offset_hz}, level_db=${level_db},
            max_evm_db=${max_evm_db}, bits=${bits}, calibration=${calibration}, mask=${mask},
            lead_len=${lead_len}, pad_len=${pad_len}, doppler_hz=${doppler_hz}, notches=${notches})
    callbacks:
    - set_smoother(${smoother})
    - set_mcs(${mcs})
    - set_doppler(${doppler_hz})
    - set_notches(${notches})

documentation: |-
    The whole sending chain, set up as `ncontinuous tx` does it: packets, peak reduction, smoothing, \
    the device's rate, predistortion, rounding, and the radio. In doubt, leave every default.

    Input in: PDUs of 1 to 16384 bytes. tx_mcs, tx_doppler_hz and tx_notches in the metadata \
    hold for that packet alone.
    Input notches: a vector of low, high, low, high... in Hz, or a list of pairs. It replaces \
    the Notches.
    Output: with no radio, bursts at the device rate, tagged with tx_sob, tx_eob and packet_len.

    Grid: the ID of an OFDM Grid, the same as the receiver's. In doubt, grid.
    Smoother: the ID of an OFDM Smoother on that grid. It may change while the flowgraph runs. In \
    doubt, smoother.
    Modulation and Code: more bits a carrier or a higher rate is faster, and needs more SNR. The \
    header carries it, so the receiver needs no such setting. A variable may change it while the \
    flowgraph runs. In doubt, qpsk-ldpc-1/2.
    Radio: the driver of the radio to open and feed. In doubt, None, which gives the block an \
    output.
    Device Arguments: which radio, as in type=b200, driver=hackrf or ip:192.168.2.1. In doubt, \
    what `uhd_find_devices` or `SoapySDRUtil --find` prints.
    Frequency: the signal's centre in Hz. In doubt, ask where you may transmit: no default is safe \
    everywhere.
    Gain: the radio's, in dB. Too much distorts, and undoes the smoothing. In doubt, None, which \
    leaves the device's own.
    Antenna: the name of the radio's port, such as TX/RX. In doubt, empty, which leaves the \
    device's own.
    Bandwidth: of the analog filter, in Hz. In doubt, None, which fits it to the signal.
    LO Offset: moves the oscillator's leakage out of the band, by so many Hz. In doubt, 0.
    Crystal Error: by how many ppm the radio runs fast. In doubt, 0: the receiver finds the \
    offset.
    Device Rate: in S/s. In doubt, None: the grid's, or one that the radio is good at.
    Offset: the signal's centre above the stream's, in Hz. In doubt, 0.
    Level: RMS in dB of full scale. In doubt, None: the highest that does not clip.
    Max EVM: the error in dB that peak reduction and rounding share, -100 to -10. 'auto', in \
    quotes, is what the scheme stands. In doubt, None: 'auto' on a HackRF, and else 'off'.
    DAC Bits: 8 to 16, to round to within the Max EVM. In doubt, None: the radio's own, or no \
    rounding.
    Calibration: the file that `ncontinuous calibrate` saved, to undo the amplifier. In doubt, \
    none.
    Mask: a name or a CSV file, for the rounding noise to follow. In doubt, empty, which clears \
    the adjacent channels.
    Lead-in: zero samples before each burst, at the grid's rate. In doubt, None, which gives a \
    radio time to wake.
    Padding: zero samples after each burst, at the grid's rate. In doubt, 0: the block's own radio \
    gets what it needs.
    Doppler: the largest shift in Hz to send pilots for, which is speed / wavelength. The receiver \
    needs no such setting. Set it where it passes 2% of the carrier spacing. In doubt, 0.
    Notches: up to four bands to keep clear, as [(low, high)] in Hz from the signal's centre. \
    Carriers within six spacings of one fall silent. A variable may move them while the flowgraph \
    runs, and the receiver needs no such setting. With a Max EVM, the rounding noise avoids them \
    too, however they are set; without, a DAC's rounding fills them. In doubt, [], which is none.

    For a Function Probe: packets_sent, packets_dropped, clipped.

file_format: 1
