id: ncontinuous_recording_source
label: Recording Source
category: '[N-continuous OFDM]'
flags: [python]

parameters:
-   id: path
    label: File
    dtype: file_open
    default: /dev/zero
-   id: sample_format
    label: Format
    dtype: enum
    default: None
    options: [None, "'cf32'", "'ci16'", "'ci8'", "'cu8'", "'ci24'", "'wav'", "'audio'"]
    option_labels: [By the file, cf32, ci16, ci8, cu8, ci24, WAV, Audio]
    hide: part
-   id: channel
    label: Channel
    dtype: raw
    default: None
    hide: part
-   id: streams
    label: Outputs
    dtype: int
    default: '1'
    hide: ${ 'part' if channel == -1 else 'all' }
-   id: swap_iq
    label: Swap I and Q
    dtype: bool
    default: 'False'
    hide: part
-   id: repeat
    label: Repeat
    dtype: bool
    default: 'False'

outputs:
-   domain: stream
    dtype: complex
    multiplicity: ${ streams if channel == -1 else 1 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.recording_source(${path}, ${sample_format}, ${channel}, ${swap_iq}, ${repeat})

documentation: |-
    Plays a recording: SigMF, WAV, raw samples, or a file of File Meta Sink, SDRangel, Qt-DAB, \
    URH or a PortaPack. A mono WAV comes out as its positive frequencies.

    Input: the file, a named pipe, or - for standard input.
    Output: samples at the recording's rate, with integers scaled to a full scale of 1.

    File: the recording. In doubt, for SigMF, its .sigmf-meta.
    Format: of raw samples, where the file's name does not tell it. Audio takes each of a WAV's \
    channels as a signal of its own. In doubt, By the file.
    Channel: which of several, from 0. -1 plays all. In doubt, None, for a recording with one.
    Outputs: with channel -1, the number of the recording's channels. In doubt, see \
    core:num_channels in its SigMF metadata.
    Swap I and Q: for a recording whose spectrum is mirrored. In doubt, False.
    Repeat: play a file again and again. In doubt, False.

file_format: 1
