// The steps in which the state search writes its proofs.
#pragma once

#include <cstdint>

namespace kvisits {

// A step of a proof is 3 * value + one of these.
enum Step : uint32_t { kListed, kTwin = kListed, kOverloaded, kCovered };

}  // namespace kvisits
