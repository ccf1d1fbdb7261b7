// The library's options as the engine's settings. The schema checks them, as it does a study file.
#pragma once

#include <twirl/twirl.h>

#include "engine/study/study.h"

namespace twirl {

Study study_of(const Mdp& mdp, const TaskOptions& task, const ShieldOptions& shield);
Configuration with_learning(const Configuration& configuration, const LearningOptions& options);
Objective objective_named(const Configuration& configuration, const std::string& name);

LearningOptions learning_options_of(const Configuration& configuration);

}  // namespace twirl
