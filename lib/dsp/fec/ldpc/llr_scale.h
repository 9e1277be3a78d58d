// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/core/types.h"

namespace gr::ncontinuous::dsp::ldpc {

/// The factor that makes finite LLRs fit for belief propagation, whatever noise they were
/// computed for. It is 1 for true LLRs near the code's threshold.
///
/// Method: LLRs claim an entropy for their bits. If that is more than the code can make up,
/// either the noise was overestimated or the block is lost anyway. If it is far less, either the
/// noise was underestimated or the block is easy anyway. So the claim is moved to between those
/// two.
float llr_scale(const llr* llrs, int count, float code_rate);

} // namespace gr::ncontinuous::dsp::ldpc
