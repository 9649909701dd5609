// The load of the busiest tick, kept up to date without listing the ticks.
//
// A tick is a tuple of independent digits, and a task loads the ticks that agree with it on the digits of its
// period. Each digit has a table over itself and the later digits that it is tied to. The table adds up the
// tasks whose first digit it is, and hands the maximum over that digit on to the next table that needs it.
#pragma once

#include <type_traits>
#include <utility>

#include "engine/kernel.hpp"

namespace kvisits {

using DigitSets = std::vector<std::vector<int>>;  // each ascending

// A cell of a set of digits is their values as one number, the first digit least significant.
struct Digits {
  std::vector<int> radix;
  DigitSets scopes;   // of each digit's table, beginning with the digit
  DigitSets periods;  // the digits of each distinct period

  int cells(const std::vector<int>& digits) const {
    int count = 1;
    for (int digit : digits)
      count *= radix[digit];
    return count;
  }
};

// With integers the maximum is exact. With doubles it is soft: every value near the top adds a little, so
// that relieving one of several busiest ticks counts as progress.
template <class Value>
class Ticks {
 public:
  explicit Ticks(const Digits& digits) : digits_(digits), root_(int(digits.radix.size())) {
    for (int digit = 0; digit <= root_; ++digit) {
      const std::vector<int> scope = digit < root_ ? digits.scopes[digit] : std::vector<int>{};
      const int radix = digit < root_ ? digits.radix[digit] : 1;
      const int size = digits.cells(scope);
      work_ += 3 * int64_t(size);
      tables_.push_back({radix,
                         link({scope.begin() + (digit < root_), scope.end()}),
                         std::vector<Value>(size),
                         std::vector<Value>(size / radix),
                         std::vector<char>(size / radix),
                         {}});
    }
    for (const auto& period : digits.periods)
      links_.push_back(link(period));
  }

  Value peak() const { return tables_[root_].cells[0]; }
  int64_t take_work() { return std::exchange(work_, 0); }

  // Change a cell of a period. The peak follows at settle(period).
  void add(int period, int cell, Value load) { add(links_[period], cell, load); }

  void settle(int period) {
    int table = links_[period].table;
    while (table != root_ && !tables_[table].stale.empty())
      table = propagate(tables_[table]);
  }

  size_t mark() const { return journal_.size(); }
  void keep() { journal_.clear(); }
  size_t journal_bytes() const { return footprint(journal_); }
  void undo(size_t mark = 0) {
    work_ += int64_t(journal_.size() - mark) / 2;
    while (journal_.size() > mark) {
      *journal_.back().first = journal_.back().second;
      journal_.pop_back();
    }
  }

  // Values more than `reach` below a maximum do not add to it.
  void soften(double reach) {
    reach_ = reach;
    for (int index = 0; index < root_; ++index) {
      Table& table = tables_[index];
      for (int row = 0; row < int(table.tops.size()); ++row)
        table.touch(row);
      propagate(table);
      keep();
    }
  }

 private:
  struct Run {  // neighbouring digits of a table, as one
    int count, stride;
  };
  struct Link {  // where the cells of a set of digits lie in the table of its first
    int table;
    std::vector<Run> own, others;
  };
  struct Table {
    int radix;
    Link up;
    std::vector<Value> cells, tops;
    std::vector<char> is_stale;
    std::vector<int> stale;
    void touch(int row) {
      if (!std::exchange(is_stale[row], 1))
        stale.push_back(row);
    }
  };

  Link link(const std::vector<int>& digits) const {
    if (digits.empty())
      return {root_, {}, {}};
    Link link{digits[0], {}, {}};
    int stride = 1;
    for (int digit : digits_.scopes[link.table]) {
      auto& runs = std::binary_search(digits.begin(), digits.end(), digit) ? link.own : link.others;
      if (runs.empty() || runs.back().count * runs.back().stride != stride)
        runs.push_back({1, stride});
      runs.back().count *= digits_.radix[digit];
      stride *= digits_.radix[digit];
    }
    return link;
  }

  void add(const Link& link, int cell, Value load) {
    int index = 0;
    for (const Run& run : link.own) {
      index += cell % run.count * run.stride;
      cell /= run.count;
    }
    spread(tables_[link.table], link.others, int(link.others.size()), index, load);
  }

  void spread(Table& table, const std::vector<Run>& runs, int left, int index, Value load) {
    if (left == 0) {
      set(table.cells[index], table.cells[index] + load);
      table.touch(index / table.radix);
      work_ += 10;
      return;
    }
    const Run run = runs[left - 1];
    for (int step = 0; step < run.count; ++step)
      spread(table, runs, left - 1, index + step * run.stride, load);
  }

  int propagate(Table& table) {
    for (int row : table.stale) {
      table.is_stale[row] = 0;
      const Value top = maximum(&table.cells[size_t(row) * table.radix], table.radix);
      if (top == table.tops[row])
        continue;
      add(table.up, row, top - table.tops[row]);
      set(table.tops[row], top);
    }
    work_ +=
        int64_t(table.stale.size()) * (std::is_integral_v<Value> ? 4 + table.radix : 14 + 2 * table.radix);
    table.stale.clear();
    return table.up.table;
  }

  Value maximum(const Value* row, int count) const {
    Value top = row[0];
    for (int i = 1; i < count; ++i)
      top = std::max(top, row[i]);
    if constexpr (std::is_integral_v<Value>) {
      return top;
    } else {  // log-sum-exp, with (1 + x/8)^8 for the exponential
      const double slope = 1 / reach_;
      double sum = 0;
      for (int i = 0; i < count; ++i) {
        const double near = 1 + (row[i] - top) * slope;
        const double weight = (near + std::fabs(near)) / 2;
        const double square = weight * weight;
        const double fourth = square * square;
        sum += fourth * fourth;
      }
      return sum == 1 ? top : top + reach_ / 8 * std::log(sum);
    }
  }

  void set(Value& place, Value value) {
    journal_.emplace_back(&place, place);
    place = value;
  }

  const Digits& digits_;
  const int root_;
  std::vector<Table> tables_;
  std::vector<Link> links_;
  std::vector<std::pair<Value*, Value>> journal_;
  double reach_ = 1;
  int64_t work_ = 0;
};

}  // namespace kvisits
