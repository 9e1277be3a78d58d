id: ncontinuous_predistorter
label: Predistorter
category: '[N-continuous OFDM]'
flags: [python, cpp]

parameters:
-   id: path
    label: Calibration
    dtype: file_open

inputs:
-   domain: stream
    dtype: complex

outputs:
-   domain: stream
    dtype: complex

templates:
    imports: from gnuradio import ncontinuous
    make: ncontinuous.predistorter(${path} or None)

cpp_templates:
    includes: ['#include <gnuradio/ncontinuous/predistorter.h>']
    declarations: 'ncontinuous::predistorter::sptr ${id};'
    make: |-
        <%! from gnuradio.ncontinuous._cpp import make; from gnuradio.ncontinuous._antenna import Calibration %>\
        this->${id} = ${make("predistorter", Calibration.load(path()) if path() else ())};
    packages: [gnuradio-ncontinuous]
    link: ['gnuradio::gnuradio-ncontinuous']

documentation: |-
    Undoes an amplifier's distortion, for any signal. It goes after the last change of rate or \
    level, and before the Shaped Quantizer.

    Input: samples with a full scale of 1, at the rate of the calibration, which should be three \
    times the signal's width or more.
    Output: samples whose amplitude never passes 1. Small signals keep their gain, and tags their \
    places.

    Calibration: the file that `ncontinuous calibrate` saved for this amplifier, gain and rate. In \
    doubt, none: the block then only limits.

file_format: 1
