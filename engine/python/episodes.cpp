// Episodes write into NumPy arrays that Python allocates. They keep the GIL: a step is too short
// to be worth releasing it, and so two threads cannot step one batch at once.
#include <fmt/core.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/pair.h>

#include "engine/base/error.h"
#include "engine/python/bindings.h"
#include "engine/python/built_shield.h"

namespace twirl::python {
namespace {

using namespace nb::literals;

constexpr std::int64_t kMostEpisodes = 1 << 24;

template <typename Value>
using Array = nb::ndarray<nb::numpy, Value, nb::c_contig, nb::device::cpu>;

template <typename Value>
std::span<Value> span_of(const Array<Value>& array) {
  return {array.data(), array.size()};
}

template <typename Episodes>
Episodes copy_of(const Episodes& episodes, nb::handle /*memo*/) {
  return episodes;
}

void bind_batch(nb::module_& module) {
  nb::class_<EpisodeBatch>(module, "Batch")
      .def(
          "__init__",
          [](EpisodeBatch* batch, const BuiltShield& shield, std::int64_t size) {
            if (size < 1 || size > kMostEpisodes) {
              throw InputError(fmt::format("num_envs takes 1 to {}, not {}", kMostEpisodes, size));
            }
            new (batch) EpisodeBatch(shield.numbered, size);
          },
          "shield"_a, "size"_a)
      .def("__deepcopy__", &copy_of<EpisodeBatch>, "memo"_a)
      .def_prop_ro("running", &EpisodeBatch::running)
      .def("seed", &EpisodeBatch::seed, "seed"_a)
      .def("reset", &EpisodeBatch::reset)
      .def(
          "step",
          [](EpisodeBatch& batch, const Array<const std::int64_t>& wanted,
             const Array<std::int64_t>& taken, const Array<double>& rewards) {
            batch.step(span_of(wanted), span_of(taken), span_of(rewards));
          },
          "wanted"_a, "taken"_a.noconvert(), "rewards"_a.noconvert())
      .def(
          "step_one",
          [](EpisodeBatch& batch, std::int64_t wanted) {
            std::pair<std::int64_t, double> result;
            batch.step({&wanted, 1}, {&result.first, 1}, {&result.second, 1});
            return result;
          },
          "wanted"_a)
      .def(
          "observe",
          [](const EpisodeBatch& batch, const Array<std::int64_t>& observations,
             const Array<std::int8_t>& masks, const Array<bool>& accepted) {
            batch.observe(span_of(observations), span_of(masks), span_of(accepted));
          },
          "observations"_a.noconvert(), "masks"_a.noconvert(), "accepted"_a.noconvert())
      .def(
          "observe_one",
          [](const EpisodeBatch& batch, const Array<std::int64_t>& observation,
             const Array<std::int8_t>& mask) {
            bool accepted = false;
            batch.observe(span_of(observation), span_of(mask), {&accepted, 1});
            return accepted;
          },
          "observation"_a.noconvert(), "mask"_a.noconvert());
}

void bind_followed(nb::module_& module) {
  nb::class_<FollowedEpisode>(module, "FollowedEpisode")
      .def(
          "__init__",
          [](FollowedEpisode* episode, const BuiltShield& shield) {
            new (episode) FollowedEpisode(shield.numbered);
          },
          "shield"_a)
      .def("__deepcopy__", &copy_of<FollowedEpisode>, "memo"_a)
      .def_prop_ro("running", &FollowedEpisode::running)
      .def_prop_ro("accepted", &FollowedEpisode::accepted)
      .def_prop_ro("decided", &FollowedEpisode::decided)
      .def("seed", &FollowedEpisode::seed, "seed"_a)
      .def("abandon", &FollowedEpisode::abandon)
      .def("reset_at", &FollowedEpisode::reset_at, "world_state"_a)
      .def("choose", &FollowedEpisode::choose, "wanted"_a)
      .def("follow", &FollowedEpisode::follow, "world_state"_a)
      .def("rest", &FollowedEpisode::rest)
      .def(
          "observe_one",
          [](const FollowedEpisode& episode, const Array<std::int64_t>& observation,
             const Array<std::int8_t>& mask) {
            episode.observe(span_of(observation), span_of(mask));
            return episode.accepted();
          },
          "observation"_a.noconvert(), "mask"_a.noconvert());
}

}  // namespace

void bind_episodes(nb::module_& module) {
  bind_batch(module);
  bind_followed(module);
}

}  // namespace twirl::python
