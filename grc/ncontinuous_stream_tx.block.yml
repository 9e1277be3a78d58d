id: ncontinuous_stream_tx
label: OFDM Stream Transmitter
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
-   id: packet_size
    label: Packet Size (bytes)
    dtype: int
    default: 7 * 188
-   id: max_delay_s
    label: Longest Wait (s)
    dtype: raw
    default: '0.02'
    hide: part
-   id: len_tag_key
    label: Length Tag Key
    dtype: string
    default: '"packet_len"'
    hide: part
-   id: level_db
    label: Level (dBFS)
    dtype: raw
    default: None
    hide: ${ 'part' if level_db is None else 'none' }
-   id: pad_len
    label: Padding (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if pad_len else 'part' }
-   id: lead_len
    label: Lead-in (samples)
    dtype: int
    default: '0'
    hide: ${ 'none' if lead_len else 'part' }
-   id: max_evm_db
    label: Max EVM (dB)
    dtype: raw
    default: None
    hide: ${ 'part' if max_evm_db is None else 'none' }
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
-   domain: stream
    dtype: byte

outputs:
-   domain: stream
    dtype: complex

asserts:
- ${ (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ mcs in ncontinuous.MCS_NAMES }
- ${ len_tag_key != '' }
- ${ level_db is None or -200 <= level_db <= 200 }
- ${ 0 <= pad_len <= 2**24 }
- ${ 0 <= lead_len <= 2**24 }
- ${ 0 < packet_size <= ncontinuous._native.MAX_PAYLOAD_LEN }
- ${ max_delay_s is None or max_delay_s >= 0 }

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.stream_tx(${grid}, ${smoother}, ${mcs}, ${packet_size}, ${max_delay_s}, len_tag_key=${len_tag_key}, level_db=${level_db}, pad_len=${pad_len}, lead_len=${lead_len}, max_evm_db=${max_evm_db}, doppler_hz=${doppler_hz}, notches=${notches})
    callbacks:
    - set_smoother(${smoother})
    - set_mcs(${mcs})
    - set_doppler(${doppler_hz})
    - set_notches(${notches})

documentation: |-
    Sends a stream of bytes, such as an MPEG transport stream. It holds its input back and drops nothing, and ends after the last byte. \
    Its packets hold the bytes alone, for an OFDM Stream Receiver. For repair, a key or \
    `ncontinuous rx --stream`, use an OFDM Datagram Transmitter.

    Input: bytes.
    Output: bursts, tagged with tx_sob, tx_eob and their length, and nothing between them.

    Grid: the ID of an OFDM Grid, the same as the receiver's. In doubt, grid.
    Smoother: the ID of an OFDM Smoother on that grid. It may change while the flowgraph runs. In \
    doubt, smoother.
    Modulation and Code: more bits a carrier or a higher rate is faster, and needs more SNR. The \
    header carries it, so the receiver needs no such setting. A variable may change it while the \
    flowgraph runs. In doubt, qpsk-ldpc-1/2.
    Packet Size: bytes in a packet, 1 to 16384. With a multiple of 188, a lost packet leaves a \
    transport stream in step. In doubt, 7 * 188.
    Longest Wait: seconds after which a part of a packet is sent without the rest. None waits \
    until the input ends. In doubt, 0.02, which suits live video.
    Length Tag Key: names the tag that counts a burst's samples. Give a radio sink the same name. \
    In doubt, packet_len.
    Level: RMS in dB of full scale. In doubt, None: a level from which only a payload built to \
    undo the scrambler clips. With a Max EVM it is higher, and nothing clips.
    Padding: zero samples after each burst. For a radio that waits until its buffer is full, that \
    buffer's length. In doubt, 0.
    Lead-in: zero samples before each burst. For a radio that loses the first as it wakes, 512. In \
    doubt, 0.
    Max EVM: the error in dB that may go into lowering the peaks, -100 to -10. 'auto', in quotes, \
    takes what each burst's scheme stands at a cost of 0.3 dB. In doubt, None, which leaves the \
    peaks alone.
    Doppler: the largest shift in Hz to send pilots for, which is speed / wavelength. The receiver \
    needs no such setting. Set it where it passes 2% of the carrier spacing. In doubt, 0.
    Notches: up to four bands to keep clear, as [(low, high)] in Hz from the signal's centre. \
    Carriers within six spacings of one fall silent. A variable may move them while the flowgraph \
    runs, and the receiver needs no such setting. In doubt, [], which is none.

    For a Function Probe: packets_sent.

file_format: 1
