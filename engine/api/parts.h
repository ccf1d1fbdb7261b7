#pragma once

#include <twirl/twirl.h>

#include "engine/shield/shield.h"
#include "engine/study/study.h"

namespace twirl {

struct ShieldedMdp::Parts {
  Study study;  // of one configuration, and without its source
  std::shared_ptr<const Shield> shield;

  const Configuration& configuration() const { return study.configurations.front(); }
};

}  // namespace twirl
