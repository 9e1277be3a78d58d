// SPDX-License-Identifier: GPL-3.0-or-later
#include "resource_map.h"

#include "require.h"

#include <algorithm>
#include <set>

namespace gr::ncontinuous::dsp {

resource_map::resource_map(std::vector<int> indices, const std::vector<cfloat>& values,
                           int interval, const std::vector<int>& pilots, int training_len,
                           std::vector<int> signs, const std::vector<cfloat>& preamble)
    : carriers(std::move(indices)), training_len(training_len), interval(interval),
      pilot_signs(signs.empty() ? std::vector{1} : std::move(signs))
{
    constexpr int longest = 1 << 16;
    std::set<int> data(carriers.begin(), carriers.end());
    for (const int k : pilots)
        require(data.erase(k) == 1, "pilot ", k, " is repeated or is not a carrier of the grid");
    require(!data.empty(), "all ", pilots.size(), " carriers are pilots, which leaves no data");
    require(values.size() == carriers.size(), "the reference needs a value for each of the ",
            carriers.size(), " carriers, not ", values.size());
    require(interval >= 2 && interval <= longest, "interval must be 2 to ", longest,
            " symbols, not ", interval);
    require(training_len >= 0 && training_len <= longest, "training_len must be 0 to ", longest,
            " symbols, not ", training_len);
    for (const int sign : pilot_signs)
        require(sign == 1 || sign == -1, "a pilot sign must be 1 or -1, not ", sign);

    const auto add_pilot = [&](symbol_map& symbol, int place, cfloat value) {
        symbol.pilots.push_back(place);
        symbol.known[place] = value;
    };
    reference.known.resize(carriers.size());
    training = payload = {reference, reference};
    for (int place = 0; place < static_cast<int>(carriers.size()); ++place) {
        const int k = carriers[place];
        require(std::isnormal(std::norm(values[place])),
                "the reference must be finite and not zero, and is ", values[place], " on carrier ",
                k);
        add_pilot(reference, place, values[place]);
        add_pilot(training[k & 1], place, preamble.empty() ? 0 : preamble[place]);
        for (const int negative : {0, 1})
            if (data.count(k) == 0)
                add_pilot(payload[negative], place, negative != 0 ? -values[place] : values[place]);
            else
                payload[negative].data.push_back(place);
    }
    if (preamble.empty())
        training[0].known = training[1].known = {};
    active = reference.pilots;
    std::sort(active.begin(), active.end(),
              [&](int a, int b) { return carriers[a] < carriers[b]; });
}

void resource_map::silence(const std::vector<int>& indices)
{
    const std::set<int> chosen(indices.begin(), indices.end());
    const auto is_silent = [&](int place) { return chosen.count(carriers[place]) > 0; };
    const auto drop = [&](std::vector<int>& places) {
        places.erase(std::remove_if(places.begin(), places.end(), is_silent), places.end());
    };
    std::copy_if(active.begin(), active.end(), std::back_inserter(silent), is_silent);
    drop(active);
    for (symbol_map* symbol : {&training[0], &training[1], &reference, &header[0], &header[1],
                               &payload[0], &payload[1]}) {
        for (const int place : symbol->pilots)
            symbol->known[place] *= is_silent(place) ? 0.0F : 1.0F;
        drop(symbol->pilots);
    }
    for (symbol_map& symbol : payload)
        drop(symbol.data);
}

const symbol_map& resource_map::at(int64_t symbol) const
{
    if (symbol < training_len)
        return training.at(symbol);
    const auto since = static_cast<unsigned>((symbol - training_len) % interval);
    const auto& data = symbol <= header_end ? header : payload;
    return since == 0
               ? reference
               : data[pilot_signs[since % static_cast<unsigned>(pilot_signs.size())] < 0 ? 1 : 0];
}

} // namespace gr::ncontinuous::dsp
