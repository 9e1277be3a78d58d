// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"

/// Runs samples through a kernel of blocks/kernel_block.h. `pull` takes some of its output.
template <typename Kernel, typename Pull>
void run_kernel(Kernel& kernel, const complex_array& samples, bool last, Pull pull)
{
    const py::gil_scoped_release unlocked;
    for (py::ssize_t read = 0; kernel.ready() || read < samples.size() || last;) {
        const auto left = static_cast<int>(std::min<py::ssize_t>(samples.size() - read, 1 << 30));
        if (kernel.ready())
            pull();
        else if (left > 0)
            read += kernel.push(samples.data() + read, left);
        else if (std::exchange(last, false))
            kernel.flush();
    }
}

/// Returns the output, which has at most so many samples.
template <typename Kernel>
complex_array kernel_output(Kernel& kernel, const complex_array& samples, bool last, int64_t most)
{
    complex_array output(most);
    auto* end = output.mutable_data();
    run_kernel(kernel, samples, last, [&] { end += kernel.pull(end, 1 << 30); });
    output.resize({end - output.data()}, false);
    return output;
}

/// Returns the marks that the kernel makes.
template <typename Kernel>
auto kernel_marks(Kernel& kernel, const complex_array& samples, bool last)
{
    std::array<std::complex<float>, 1024> unused;
    run_kernel(kernel, samples, last, [&] { kernel.pull(unused.data(), unused.size()); });
    return kernel.take_marks();
}
