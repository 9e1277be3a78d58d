// SPDX-License-Identifier: GPL-3.0-or-later
// Each loop is made in two steps, so that only the second is timed: the function prepares, and
// returns a callable that does the work.
#pragma once

#include "bindings.h"

void bind_kernels(py::module_& module);
void bind_liquid(py::module_& module);
