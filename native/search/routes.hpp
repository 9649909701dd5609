// The cheapest route of one task through slots that others hold.
//
// A route is a list of starts whose gaps lie in a window. Only starts within given bands are tried, so the
// work grows with the visits and not with the slots, and a sliding minimum finds each start's best source.
#pragma once

#include <utility>

#include "engine/kernel.hpp"

namespace kvisits {

constexpr int kStartWork = 35;  // of trying one start

struct Window {
  int min_gap, max_gap;
};

// So many gaps that lead from a start at `anchor` to one `span` slots later.
struct Stretch {
  int anchor, span, gaps;
};

class RouteFinder {
 public:
  // Begin a route after the start at `anchor`.
  void begin(int anchor, Window window) {
    anchor_ = anchor;
    window_ = window;
    bands_.clear();
  }

  void add_band(int64_t low, int64_t high) { bands_.push_back({int(low), int(high)}); }

  // Bands within `reach` of guide(visit), for each visit inside the stretch. A guide counts from the anchor,
  // and the guides must be a route themselves.
  template <class Guide>
  void add_bands(Stretch stretch, int reach, Guide guide) {
    size_t earlier = bands_.size();
    for (int64_t visit = 1; visit < stretch.gaps; ++visit) {
      int64_t rest = stretch.gaps - visit;
      int64_t aim = guide(visit);
      add_band(
          anchor_ + std::max({aim - reach, visit * window_.min_gap, stretch.span - rest * window_.max_gap}),
          anchor_ + std::min({aim + reach, visit * window_.max_gap, stretch.span - rest * window_.min_gap}));
    }
    std::inplace_merge(bands_.begin(), bands_.begin() + earlier, bands_.end());
  }

  // Bands around evenly spaced starts, if so many gaps can make the span.
  void add_even_bands(Stretch stretch, int reach) {
    int64_t gaps = stretch.gaps;
    if (gaps * window_.min_gap > stretch.span || gaps * window_.max_gap < stretch.span)
      return;
    add_bands(stretch, reach, [&](int64_t visit) { return visit * stretch.span / gaps; });
  }

  // The least cost of a route that ends in the last band. If `fixed_count`, it has one start in each band;
  // otherwise it chooses its own number of starts. A visit costs visit_cost(), and `penalty` times its slots'
  // weights. An anchor of -1 is the start of a finite schedule, after which the minimum gap does not bind.
  template <class Weight, class VisitCost>
  double cheapest(int duration, bool fixed_count, double penalty, Weight weight, VisitCost visit_cost,
                  int64_t& work) {
    nodes_.assign(1, {0, anchor_, -1});
    sources_.clear();
    size_t best = 0;    // the first of `sources_` that is still within reach
    size_t unseen = 0;  // the first node that is not yet a source
    size_t band_begin = 0;
    int tried = anchor_;
    for (Band band : bands_) {
      size_t previous_begin = std::exchange(band_begin, nodes_.size());
      if (fixed_count) {
        unseen = previous_begin;
        best = sources_.size();
      } else {
        band.low = std::max(band.low, tried + 1);
        tried = std::max(tried, band.high);
      }
      work -= 15;
      if (band.low > band.high)
        continue;
      work -= 3 * duration + kStartWork * (band.high - band.low + 1);
      int min_gap = anchor_ < 0 && previous_begin == 0 ? 1 : window_.min_gap;
      int64_t weights = 0;
      for (int slot = band.low; slot < band.low + duration - 1; ++slot)
        weights += weight(slot);
      for (int start = band.low; start <= band.high; ++start) {
        weights += weight(start + duration - 1);
        size_t end = fixed_count ? band_begin : nodes_.size();
        for (; unseen < end && nodes_[unseen].start <= start - min_gap; ++unseen) {
          while (sources_.size() > best && nodes_[sources_.back()].cost > nodes_[unseen].cost)
            sources_.pop_back();
          sources_.push_back(int(unseen));
        }
        while (best < sources_.size() && nodes_[sources_[best]].start < start - window_.max_gap)
          ++best;
        if (best < sources_.size()) {
          int source = sources_[best];
          nodes_.push_back({nodes_[source].cost + visit_cost() + penalty * double(weights), start, source});
        }
        weights -= weight(start);
      }
    }
    last_ = int(std::min_element(nodes_.begin() + band_begin, nodes_.end()) - nodes_.begin());
    return nodes_[last_].cost;
  }

  // The starts of that route after the anchor, on a circle of `length` slots.
  std::vector<int> route(int length) const {
    std::vector<int> starts;
    for (int node = last_; node > 0; node = nodes_[node].previous)
      starts.push_back(nodes_[node].start % length);
    std::reverse(starts.begin(), starts.end());
    return starts;
  }

  int64_t starts_tried() const { return int64_t(nodes_.size()); }

 private:
  struct Band {
    int low, high;
    bool operator<(Band other) const { return low < other.low; }
  };
  struct Node {
    double cost;
    int start, previous;
    bool operator<(Node other) const { return cost < other.cost; }
  };

  int anchor_ = 0;
  int last_ = 0;
  Window window_{};
  std::vector<Band> bands_;
  std::vector<Node> nodes_;
  std::vector<int> sources_;  // nodes far enough behind the present start, in rising order of cost
};

}  // namespace kvisits
