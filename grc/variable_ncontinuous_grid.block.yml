id: variable_ncontinuous_grid
label: OFDM Grid
category: '[N-continuous OFDM]'
flags: [show_id, python, cpp]

parameters:
-   id: preset
    label: Preset
    dtype: enum
    default: sdr
    options: [sdr, wifi, paper, lte20, voice, custom]
    option_labels:
    - 'sdr: FFT 256, 120 carriers'
    - 'wifi: FFT 64, 52 carriers'
    - 'paper: FFT 2048, 256 carriers'
    - 'lte20: FFT 2048, 1200 carriers'
    - 'voice: FFT 128, 88 carriers'
    - Custom
-   id: fft_len
    label: FFT Length (samples)
    dtype: int
    default: '256'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: cp_len
    label: CP Length (samples)
    dtype: raw
    default: '32'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: carriers
    label: Carriers
    dtype: raw
    default: '[*range(-60, 0), *range(1, 61)]'
    hide: ${ 'none' if preset == 'custom' else 'all' }
-   id: rate
    label: Sample Rate (S/s)
    dtype: real
    default: '0'
    hide: ${ 'none' if rate or preset == 'custom' else 'part' }
# Companion's C++ output wants every variable to have this.
-   id: value
    dtype: int
    default: '0'
    hide: all

value: |-
    ${ ncontinuous.Numerology(fft_len, cp_len, carriers, rate) if preset == 'custom' else dataclasses.replace(ncontinuous.Numerology.preset(preset), **({'samp_rate': rate} if rate else {})) }

templates:
    imports: |-
        import dataclasses
        from gnuradio import ncontinuous
    # GRC would take a keyword argument samp_rate for a use of the variable of that name.
    var_make: |-
        self.${id} = ${id} = \
        % if preset == 'custom':
        ncontinuous.Numerology(${fft_len}, ${cp_len}, ${carriers}, ${rate})
        % elif rate != '0':
        dataclasses.replace(ncontinuous.Numerology.preset('${preset}'), **({'samp_rate': ${rate}} if ${rate} else {}))
        % else:
        ncontinuous.Numerology.preset('${preset}')
        % endif

cpp_templates:
    var_make: '${id} = 0; // each block is given its numbers'

documentation: |-
    The grid that transmitter and receiver share. Give it the ID "grid", which the other blocks \
    look for. It is fixed while the flowgraph runs.

    Preset: a ready grid, or Custom. In doubt, sdr, which any cheap radio carries.
        sdr: FFT 256, CP 32, carriers ±1..60, 2 MS/s
        wifi: FFT 64, CP 16, carriers ±1..26, 20 MS/s
        paper: FFT 2048, CP 144, carriers -128..127, 30.72 MS/s
        lte20: FFT 2048, CP 160 then six of 144, carriers ±1..600, 30.72 MS/s
        voice: FFT 128, CP 24, carriers ±1..44, 3200 S/s, for a 2.7 kHz voice channel
    FFT Length: samples in a symbol without its cyclic prefix, 4 to 65536. In doubt, 256.
    CP Length: samples that must hold the echoes and the smooth signal; one length, or a pattern \
    that repeats, such as [10] + 6 * [9]. In doubt, an eighth of the FFT.
    Carriers: signed carrier indices, in the order of the modulator's input vector. In doubt, the \
    middle half of the FFT, without 0.
    Sample Rate: in S/s. In doubt, 0, which keeps a preset's own. A custom grid needs one.

    For other blocks, make a variable samp_rate with the value grid.samp_rate.

file_format: 1
