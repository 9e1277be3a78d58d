id: ncontinuous_recording_sink
label: Recording Sink
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_save
    default: /dev/null
-   id: samp_rate
    label: Sample Rate (S/s)
    dtype: raw
    default: None
-   id: sample_format
    label: Format
    dtype: enum
    default: None
    options: [None, "'cf32'", "'ci16'", "'ci8'", "'cu8'", "'ci24'", "'wav'", "'audio'"]
    option_labels: [By the name, cf32, ci16, ci8, cu8, ci24, WAV, Audio]
    hide: part
-   id: frequency_hz
    label: Frequency (Hz)
    dtype: raw
    default: None
    hide: part
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: offset_hz
    label: Offset (Hz)
    dtype: real
    default: '0'
    hide: part

inputs:
-   domain: stream
    dtype: complex

templates:
    imports: from gnuradio import ncontinuous
    make: |-
        ncontinuous.recording_sink(${path}, ${samp_rate}, ${sample_format}, ${frequency_hz}, ${grid}, ${offset_hz})

documentation: |-
    Writes a recording, which appears whole when the flowgraph stops. The name gives its kind: \
    .sigmf-meta, .sigmf, .sigmf.gz, .sigmf.xz, .sigmf.zip, .wav, .cf32, .ci16, .ci8 or .cu8.

    Input: samples, with a full scale of 1.

    File: where to write. A further run of the flowgraph appends to it. In doubt, a name that ends \
    in .sigmf-meta.
    Sample Rate: of the input, in S/s. In doubt, None: the grid's. Behind OFDM To Device, give \
    that block's.
    Format: of the samples. Audio writes the real part as a mono WAV, for a signal that lies above \
    0 Hz. In doubt, By the name: SigMF then has cf32, and WAV has ci16.
    Frequency: the signal's centre in Hz, for the metadata. In doubt, None.
    Grid: the ID of an OFDM Grid, or None. SigMF stores it, so that a receiver needs no options. \
    In doubt, grid.
    Offset: the signal's centre above the recording's, in Hz, as given to OFDM To Device. In \
    doubt, 0.

file_format: 1
