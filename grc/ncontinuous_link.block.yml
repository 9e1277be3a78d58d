id: ncontinuous_link
label: OFDM Link
category: '[N-continuous OFDM]'
flags: [python, throttle]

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
    default: auto
-   id: half_duplex
    label: Half Duplex
    dtype: bool
    default: 'False'
-   id: key
    label: Key File
    dtype: file_open
    default: ''
-   id: ip_packets
    label: IP Packets
    dtype: bool
    default: 'False'
    hide: part
-   id: avoid_s
    label: Avoid Others (s)
    dtype: raw
    default: None
    hide: ${ 'part' if avoid_s is None else 'none' }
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
-   id: lead_len
    label: Lead-in (samples)
    dtype: int
    default: '512'
    hide: part
-   id: pad_len
    label: Padding (samples)
    dtype: int
    default: '64'
    hide: part

inputs:
-   domain: stream
    dtype: complex
    label: heard
-   id: in
    domain: message
    optional: true

outputs:
-   domain: stream
    dtype: complex
    label: bursts
-   id: out
    domain: message
    optional: true

asserts:
- ${ (smoother.grid.fft_len, smoother.grid.cp_len, smoother.grid.carriers) == (grid.fft_len, grid.cp_len, grid.carriers) }
- ${ mcs == 'auto' or mcs in ncontinuous.MCS_NAMES }
- ${ avoid_s is None or avoid_s > 0 }
- ${ level_db is None or -200 <= level_db <= 200 }
- ${ max_evm_db in (None, 'auto', 'off') or -100 <= max_evm_db <= -10 }
- ${ 0 <= lead_len <= 2**24 }
- ${ 0 <= pad_len <= 2**24 }

templates:
    imports: from gnuradio import ncontinuous
    make: |-
        ncontinuous.link(${grid}, ${smoother}, ${mcs}, ${half_duplex}, ${key}, ${ip_packets}, ${avoid_s},
            level_db=${level_db}, max_evm_db=${max_evm_db}, device_rate=${device_rate},
            offset_hz=${offset_hz}, lead_len=${lead_len}, pad_len=${pad_len})

documentation: |-
    One station of a two-way link, whose peer is another such block or `ncontinuous link`. PDUs come out \
    of the peer once each and in order. What is lost on the air is sent again for about a second. \
    It keeps time by the computer's clock, so it needs no Throttle.

    Inputs: the samples that the radio hears; PDUs of up to 65535 bytes.
    Outputs: bursts, tagged with tx_sob, tx_eob and packet_len; the peer's PDUs.

    Grid: the ID of an OFDM Grid, the same as the peer's. In doubt, grid.
    Smoother: the ID of an OFDM Smoother on that grid. In doubt, smoother.
    Modulation and Code: a name such as 16qam-ldpc-3/4 fixes the scheme. In doubt, auto, which \
    follows the peer's reports.
    Half Duplex: take turns, where both directions share a frequency. Both stations do so if \
    either asks. In doubt, True on one frequency and False on two.
    Key File: 32 or more secret bytes that the peer has too, to encrypt with. With none, anyone \
    can read and send. In doubt, make one with `head -c 32 /dev/urandom`, unless the band forbids \
    encryption.
    IP Packets: set it behind a TUNTAP PDU block in TUN mode, so that small flows go ahead of a \
    download. In doubt, False.
    Avoid Others: both stations notch each narrow signal that is heard here, until it has been \
    quiet for so many seconds. This is no certified DFS. In a shared band, 10. In doubt, None, \
    which does not listen.
    Level: RMS in dB of full scale. In doubt, None: the highest that does not clip.
    Max EVM: the error in dB that peak reduction may add, -100 to -10. 'auto', in quotes, is what \
    the scheme stands. In doubt, None, which leaves the peaks alone.
    Device Rate: of both streams, in S/s. In doubt, None: the grid's.
    Offset: the signal's centre above that of both streams, in Hz. In doubt, 0.
    Lead-in: zero samples before each burst, for a radio that wakes slowly. In doubt, 512.
    Padding: zero samples after each burst. For a sink that waits until its buffer is full, that \
    buffer's length. For a simulated channel that carries only the bursts, 4096, or a receiver \
    may hold a burst's end back. In doubt, 64.

    For a Function Probe: status, which returns a dictionary with the keys of `ncontinuous link --json`.

file_format: 1
