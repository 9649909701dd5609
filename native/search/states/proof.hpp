// What a search writes down, so that a verdict of infeasible can be checked.
//
// Without minimum gaps or spare slots, each dead state is explained by a nogood, and those are the proof.
// Otherwise the proof is a transcript of the search, with a step for each move: the "exhaustion", "windows"
// or "rests" certificate of check/exhaustion.py.
#pragma once

#include <memory>
#include <optional>

#include "search/states/nogoods.hpp"
#include "search/states/options.hpp"
#include "search/states/rules.hpp"
#include "search/states/step.hpp"
#include "search/tasks.hpp"

namespace kvisits {

template <class Cell>
class Proof {
 public:
  // A fork writes to the log of its `parent`.
  Proof(const SortedTasks& tasks, const SearchOptions& options, const Proof* parent) {
    if (tasks.spaced() || options.spare) {
      max_transcript_ = options.max_steps;
      return;
    }
    log_ = parent ? parent->log_ : std::make_shared<NogoodLog>(tasks, options.max_steps);
    nogoods_.emplace(tasks, log_);
  }

  bool has_nogoods() const { return nogoods_.has_value(); }

  // Whether nogoods are being logged for a certificate, and not only used for pruning.
  bool keeps_nogoods() const { return log_ && log_->bytes(); }

  // The move leads to a new state, which goes on the path. Returns the place of its step in the transcript.
  size_t entered(int move) {
    transcribe(move, kListed, 0);
    if (nogoods_)
      nogoods_->push();
    return transcript_.size() - 1;
  }

  // The move leads to a state that is no better than `cover`, whose name this is.
  void covered(int move, const Cell* cover, uint32_t name) {
    if (nogoods_)
      nogoods_->covered(move, cover, name);
    else
      transcribe(move, kCovered, name);
  }

  // The move leads to too much demand, or in covering too little supply, in the `time` slots after it.
  void overloaded(int move, int time) {
    if (nogoods_)
      nogoods_->overloaded(move, time);
    else
      transcribe(move, kOverloaded, time);
  }

  // After the move, the tasks must pay more than the remaining slots cost.
  void priced_out(int move) { overloaded(move, 0); }

  // Only with nogoods: every move of the deepest state has failed. Raise it to its nogood, and name that.
  uint32_t explain(Cell* state, int now, const Costs* costs, int64_t& work) {
    return nogoods_->pop(state, now, costs, work);
  }

  // Only with nogoods: the search gives up its path.
  void abandon_path() { nogoods_->clear(); }

  // Note the component of the state that was entered at this place in the transcript.
  void set_component(size_t place, uint32_t component) {
    if (!transcript_.empty())
      transcript_[place] = 3 * component + kListed;
  }

  // Empty if there were too many.
  std::vector<uint32_t> steps() const { return nogoods_ ? nogoods_->proof() : transcript_; }

  size_t bytes() const { return footprint(transcript_) + (nogoods_ ? nogoods_->bytes() : 0); }

 private:
  void transcribe(int move, Step kind, uint32_t value) {
    if (max_transcript_ == 0)
      return;
    if (move != kNoMove)
      transcript_.push_back(uint32_t(move));
    transcript_.push_back(3 * value + kind);
    if (transcript_.size() > max_transcript_) {
      std::vector<uint32_t>().swap(transcript_);
      max_transcript_ = 0;
    }
  }

  std::shared_ptr<NogoodLog> log_;
  std::optional<Nogoods<Cell>> nogoods_;
  std::vector<uint32_t> transcript_;
  size_t max_transcript_ = 0;  // 0 if there is none, or it has been dropped
};

}  // namespace kvisits
