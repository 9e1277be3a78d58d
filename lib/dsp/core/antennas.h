// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <vector>

namespace gr::ncontinuous::dsp {

/// Where the samples of each antenna lie. It passes for a plain pointer where there is only one.
template <typename T>
struct antenna_pointers : std::vector<T*> {
    antenna_pointers() = default;
    antenna_pointers(T* only) : std::vector<T*>{only} { }
    operator T*() const { return this->front(); }

    antenna_pointers from(ptrdiff_t offset) const
    {
        antenna_pointers moved = *this;
        for (T*& pointer : moved)
            pointer += offset;
        return moved;
    }
};

} // namespace gr::ncontinuous::dsp
