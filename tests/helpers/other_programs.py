# SPDX-License-Identifier: GPL-3.0-or-later
"""Files as other programs write them: by GNU Radio's own block, or from their sources' layouts."""

import struct
import zlib

import pmt
from gnuradio import blocks, gr
from support import tag


def file_meta(path, values, segment=300, detached=False, tags=(), shorts=False, rate=2e6):
    tags = [tag(offset, key, value) for offset, key, value in tags]
    if shorts:
        source, kind = blocks.vector_source_s(values, tags=tags), (2, blocks.GR_FILE_SHORT, False)
    else:
        source, kind = blocks.vector_source_c(values, tags=tags), (8, blocks.GR_FILE_FLOAT, True)
    sink = blocks.file_meta_sink(
        kind[0], str(path), rate, 1, *kind[1:], segment, pmt.make_dict(), detached
    )
    graph = gr.top_block()
    graph.connect(source, sink)
    graph.run()
    sink.close()
    return path


def sdriq(data, bits=16, rate=2_000_000, frequency_hz=5_800_000_000):
    header = struct.pack("<IQQII", rate, frequency_hz, 1_700_000_000_000, bits, 0)
    return header + struct.pack("<I", zlib.crc32(header)) + data


def uff(data, container="int16", bits=16, ordering="LSB", order="IQ", room=5000, count=0):
    channels = "".join(f'<Channel Value="{part}"/>' for part in order)
    text = f"""<?xml version="1.0" encoding="utf-8"?>
<SDR>
 <Recorder Name="Prüfstand" Version="1"/>
 <Sample>
  <Samplerate Unit="Hz" Value="2048000"/>
  <Channels Bits="{bits}" Container="{container}" Ordering="{ordering}">{channels}</Channels>
 </Sample>
 <Datablocks>
  <Datablock Count="{count}" Number="1" Unit="Channel">
   <Frequency Value="227360" Unit="kHz"/>
  </Datablock>
 </Datablocks>
</SDR>
"""
    return text.encode("latin-1").ljust(room, b"\0") + data
