id: variable_ncontinuous_smoother
label: OFDM Smoother
category: '[N-continuous OFDM]'
flags: [show_id, python, cpp]

parameters:
-   id: grid
    label: Grid
    dtype: raw
    default: grid
    hide: part
-   id: family
    label: Family
    dtype: enum
    default: low_interference
    options: [low_interference, least_leakage, centred, raised_cosine, none, file]
    option_labels: [Low interference, Least leakage, Centred, Raised cosine, None (plain OFDM), Saved file]
-   id: order
    label: Order
    dtype: int
    default: '4'
    hide: ${ 'none' if family == 'low_interference' else 'all' }
-   id: length
    label: Length (samples)
    dtype: int
    default: '0'
    hide: ${ 'all' if family in ('none', 'file') else 'none' if length else 'part' }
-   id: window
    label: Window
    dtype: enum
    default: blackman
    options: [blackman, hann, triangular]
    option_labels: [Blackman, Hann, Triangular]
    hide: ${ 'part' if family == 'low_interference' else 'all' }
-   id: exact
    label: Derivatives
    dtype: bool
    default: 'True'
    options: ['True', 'False']
    option_labels: [Exact, As printed in the paper]
    hide: ${ 'part' if family == 'low_interference' else 'all' }
-   id: guard
    label: Guard (spacings)
    dtype: raw
    default: None
    hide: ${ 'none' if family in ('least_leakage', 'centred') else 'all' }
-   id: channel
    label: Channel
    dtype: enum
    default: auto
    options: [auto, flat, EPA, EVA, ETU, TDLA30, TDLB100, TDLC300]
    option_labels: [To suit the CP, No echoes, Pedestrian (EPA), Vehicular (EVA), Urban (ETU),
        TDLA30, TDLB100, TDLC300]
    hide: ${ 'none' if family == 'least_leakage' else 'all' }
-   id: limit_db
    label: Max Interference (dB)
    dtype: real
    default: '-80'
    hide: ${ 'none' if family == 'least_leakage' else 'all' }
-   id: window_limit_db
    label: Max EVM (dB)
    dtype: raw
    default: None
    hide: ${ 'none' if family == 'centred' else 'all' }
-   id: fft_windows
    label: FFT Windows (samples)
    dtype: raw
    default: None
    hide: ${ 'part' if family == 'centred' else 'all' }
-   id: path
    label: File
    dtype: file_open
    hide: ${ 'none' if family == 'file' else 'all' }
# Companion's C++ output wants every variable to have this.
-   id: value
    dtype: int
    default: '0'
    hide: all

value: |-
    ${ (ncontinuous.design.low_interference(grid, order, length or None, window, exact) if family == 'low_interference' else
    ncontinuous.design.least_leakage(grid, length or None, guard, None if channel == 'auto' else channel, limit_db) if family == 'least_leakage' else
    ncontinuous.design.centred(grid, length or None, guard, window_limit_db, fft_windows) if family == 'centred' else
    ncontinuous.design.raised_cosine(grid, length or None) if family == 'raised_cosine' else
    ncontinuous.design.none(grid) if family == 'none' else
    ncontinuous.Smoother.load(path, grid)) }

# No keyword arguments: in a callback GRC would turn "order=" into "self.order=". The grid comes
# before the path, whose quotes could hide it from GRC's search for dependencies.
templates:
    imports: from gnuradio import ncontinuous
    var_make: |-
        self.${id} = ${id} = \
        % if family == 'low_interference':
        ncontinuous.design.low_interference(${grid}, ${order}, ${length} or None, '${window}', ${exact})\
        % elif family == 'least_leakage':
        ncontinuous.design.least_leakage(${grid}, ${length} or None, ${guard}, ${None if channel == 'auto' else repr(str(channel))}, ${limit_db})\
        % elif family == 'centred':
        ncontinuous.design.centred(${grid}, ${length} or None, ${guard}, ${window_limit_db}, ${fft_windows})\
        % elif family == 'raised_cosine':
        ncontinuous.design.raised_cosine(${grid}, ${length} or None)\
        % elif family == 'none':
        ncontinuous.design.none(${grid})\
        % else:
        ncontinuous.Smoother.load(**{'grid': ${grid}, 'path': ${path}})\
        % endif
    # An exception that left a widget's callback would make Qt end the program.
    callbacks:
    - |-
        try:
            self.set_${id}(\
        % if family == 'low_interference':
        ncontinuous.design.low_interference(${grid}, ${order}, ${length} or None, '${window}', ${exact})\
        % elif family == 'least_leakage':
        ncontinuous.design.least_leakage(${grid}, ${length} or None, ${guard}, ${None if channel == 'auto' else repr(str(channel))}, ${limit_db})\
        % elif family == 'centred':
        ncontinuous.design.centred(${grid}, ${length} or None, ${guard}, ${window_limit_db}, ${fft_windows})\
        % elif family == 'raised_cosine':
        ncontinuous.design.raised_cosine(${grid}, ${length} or None)\
        % elif family == 'none':
        ncontinuous.design.none(${grid})\
        % else:
        ncontinuous.Smoother.load(**{'grid': ${grid}, 'path': ${path}})\
        % endif
        )
        except (ValueError, OSError) as _error:
            gr.logger('${id}').warn('unchanged: ' + str(_error))

cpp_templates:
    var_make: '${id} = 0; // each block is given its numbers'

documentation: |-
    The smooth signal that a transmit block adds to the start of each symbol. Give it the ID \
    "smoother", which those blocks look for. A receiver does not need it.

    Its numbers may come from GUI widgets. A new design takes effect at the next symbol, or the \
    next burst. An impossible one is logged, and the last good one stays.

    Grid: the ID of an OFDM Grid. In doubt, grid.
    Family: how the smooth signal is designed. In doubt, Least leakage for this module's \
    receivers, and Centred for others.
        Low interference: makes the signal and its first derivatives continuous.
        Least leakage: leaks least beyond the guard, within a limit on interference.
        Centred: the same on both sides of the boundary, for receivers that may begin their FFT \
    anywhere in the CP.
        Raised cosine: a cross-fade between symbols, as in stock windowed OFDM.
        None: plain OFDM.
        Saved file: from "ncontinuous design" or Smoother.save.
    Order: the highest continuous derivative, 0 to 8. A higher one leaks less far from the band. \
    In doubt, 4.
    Length: samples that the smooth signal lasts, up to one symbol. A longer one leaks less, and \
    leaves less of the CP for echoes. In doubt, 0, which fits it to the shortest CP.
    Window: the shape under which the smooth signal fades. In doubt, Blackman.
    Derivatives: the printed formula leaves out those of the window, and is less continuous. In \
    doubt, Exact.
    Guard: carrier spacings between the outermost carriers and the band to keep clean. In doubt, \
    None: a ninth of the occupied band, as far as it fits.
    Channel: the echoes under which interference is judged. In doubt, "To suit the CP": EVA, or a \
    shorter one if EVA would take most of the CP.
    Max Interference: what the smooth signal may add at the receiver, in dB against the signal. In \
    doubt, -80.
    Max EVM: what a centred smoother may add in the worst FFT window, in dB against the signal. In \
    doubt, None, which takes -50 to -30, as needed.
    FFT Windows: (earliest, latest) start of a receiver's FFT, in samples from the end of the CP, \
    such as (-140, -4) for 20 MHz LTE. In doubt, None: anywhere in the CP.
    File: a saved smoother, made for the same grid. In doubt, let `ncontinuous design` write one \
    for your mask.

file_format: 1
