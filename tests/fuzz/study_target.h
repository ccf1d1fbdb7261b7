// The study fuzzer's work. Its input is a study, overrides one to a line, a map, a DRN model and a
// ROS map.
#pragma once

#include "engine/study/study.h"
#include "tests/fuzz/targets.h"

namespace twirl::fuzz {

inline World study(std::string_view input) {
  Files::Contents files =
      split_files(input, {"study", "overrides", "a.map", "a.drn", "a.yaml", "a.pgm"});
  std::vector<std::string> overrides;
  for (Lines lines(files["overrides"], ""); lines.next();) overrides.emplace_back(lines.line());
  const Study loaded = load_study("a.toml", {files["study"], files}, overrides);
  const std::string description = describe(loaded.configurations.back());
  require(printable(description) == description, "a description is not safe to print");
  for (const std::string& warning : loaded.warnings) {
    require(printable(warning) == warning, "a warning is not safe to print");
  }
  try {
    const Study again = load_study("a.toml", loaded.source);
    require(again.source == loaded.source, "reloading changed the source");
    require(fingerprint(again) == fingerprint(loaded), "reloading changed the study");
    const Study same{.configurations = {reconfigure(loaded.configurations.back(), KeyValues{})}};
    require(run_identities(same).back() == run_identities(loaded).back(),
            "reconfiguring nothing changed something");
  } catch (const InputError& error) {
    require(false, std::string("the stored source is refused: ") + error.what());
  }
  return *loaded.configurations.back().world;
}

}  // namespace twirl::fuzz
